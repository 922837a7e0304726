// The poles of <x_a| 1 / (z - H) |x_b>, by the band Lanczos recurrence.
#pragma once

#include "operator.hpp"
#include "poles.hpp"

#include <complex>
#include <optional>

namespace triqs_ded {

/// A point off the real axis, and the error that is allowed there.
struct Probe {
  std::complex<double> z;
  double tolerance;
};

/// Iterates until the residuals bound the error of every element at every probe.
/// Returns nothing as soon as it is certain that H has a state below `floor`, which may be -inf.
/// Two vectors run in single precision if that moves the energies by less than `energy_error`.
std::optional<Poles> resolvent_poles(const Operator &h, std::vector<Vector> vectors,
                                     const std::vector<Probe> &probes, double floor,
                                     double energy_error = 0);

struct CorrectionVector {
  Vector real, imaginary;
};

/// (z - H)^-1 x_a for each probe and each vector, from at most `most_steps` products of each.
std::vector<std::vector<CorrectionVector>> correction_vectors(const Operator &h,
                                                              std::vector<Vector> vectors,
                                                              const std::vector<Probe> &probes,
                                                              int most_steps);

} // namespace triqs_ded
