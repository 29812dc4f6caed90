#pragma once

#include <functional>

#include "several/joint_data.h"

namespace semisar {

// Equations for rho, on the scale of the likelihood's score, with the system already at that rho.
// With `settle` they are first made accurate there, for scores with this information.
using JointScore = std::function<Vector(const Vector& rho, bool settle, const Matrix& information)>;

// The root nearest to `start`, where the system is left. Throws NoSolution if there is none.
Vector find_joint_root(JointData& data, const JointScore& score, const Vector& start);

// Minus the Jacobian at a root, by differences. The system is left there.
Matrix joint_jacobian(JointData& data, const JointScore& score, const Vector& root);

}  // namespace semisar
