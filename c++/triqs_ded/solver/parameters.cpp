#include "parameters.hpp"

#include <stdexcept>

namespace triqs_ded {
namespace {

bool positive(double x) { return x > 0 && std::isfinite(x); }

} // namespace

void Parameters::validate() const {
  if (!(beta > 0)) throw std::invalid_argument("beta must be positive");
  if (!positive(energy_window) || !positive(state_tolerance) || !positive(lowest) ||
      !positive(band))
    throw std::invalid_argument(
        "energy_window, state_tolerance, lowest and band must be positive and finite");
  if (!positive(merge_step) || merge_step < 1e-4)
    throw std::invalid_argument("merge_step must be finite and at least 1e-4");
  if (!(drawn_states == 0 || (drawn_states >= 1 && std::isfinite(drawn_states))))
    throw std::invalid_argument("drawn_states must be 0, or finite and at least 1");
  if (!(cut == 0 || (0 < cut && cut <= propagator_cut && propagator_cut <= 0.1)))
    throw std::invalid_argument("cut must be 0, or positive with cut <= propagator_cut <= 0.1");
  if (!(0 <= search_cut && search_cut <= 0.05))
    throw std::invalid_argument("search_cut must lie between 0 and 0.05");
  if (!positive(full_weight) || most_states < 2)
    throw std::invalid_argument("full_weight must be positive, and most_states at least 2");
  triqs_ded::validate(probes);
}

void validate(const std::vector<Probe> &probes) {
  for (const Probe &probe : probes)
    if (!std::isfinite(probe.z.real()) || !positive(probe.z.imag()) || !positive(probe.tolerance))
      throw std::invalid_argument("each probe needs Im z > 0 and a positive tolerance");
}

} // namespace triqs_ded
