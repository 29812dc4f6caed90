#pragma once

#include <cstddef>
#include <functional>

// Threads are started for one loop and joined before it returns. With no pool, a forked
// process (parallel::mclapply) inherits no lock or thread that it could wait on.
namespace semisar {

void set_thread_count(int threads);

// Runs task(0), ..., task(count - 1) and rethrows the first exception. A nested loop is serial.
void parallel_for(std::ptrdiff_t count, const std::function<void(std::ptrdiff_t)>& task);

// Rows are cut into chunks of a fixed size, so that sums taken by chunk do not depend on the
// number of threads.
constexpr std::ptrdiff_t kChunkRows = 16384;

inline std::ptrdiff_t chunk_count(const std::ptrdiff_t rows) {
  return (rows + kChunkRows - 1) / kChunkRows;
}

// Runs task(begin, end) on each chunk of [0, rows). The chunk's number is begin / kChunkRows.
void parallel_rows(std::ptrdiff_t rows,
                   const std::function<void(std::ptrdiff_t, std::ptrdiff_t)>& task);

// Runs task(column) for each column, on threads only if the columns are long.
void parallel_columns(std::ptrdiff_t rows, std::ptrdiff_t columns,
                      const std::function<void(std::ptrdiff_t)>& task);

}  // namespace semisar
