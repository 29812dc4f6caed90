// R links with the C++ compiler only if it finds a C++ file in this folder itself.
static_assert(__cplusplus >= 201703L, "semisar needs a C++17 compiler.");
