// The Green's function and the self-energy that a set of equal channels shares.
#pragma once

#include "search.hpp"

namespace triqs_ded {

/// In a complex model the poles have twice the width: for each flavor, the amplitudes of d and of
/// i d. Each pole then comes twice.
struct Propagators {
  Poles self_energy; ///< without its limit at infinite frequency
  Poles green;       ///< only if the parameters ask for it
  /// Whether all poles are those of a full diagonalization, and none were merged.
  bool every_pole = true;
};

/// Uses Sigma = Sigma_H + I - F G^-1 F, where G, F and I are the propagators among d and
/// q = [d, H_int] (Kugler, Phys. Rev. B 105, 245132). As a Schur complement of a causal matrix it
/// is causal, however early the thermal sum and the Lanczos runs end.
/// Returns nothing if the singlet of the `singlet_only` shortcut proves not to be the ground state.
std::optional<Propagators> solve_channels(Space &space, const Shortcuts &shortcuts,
                                          const std::vector<ThermalState> &states,
                                          const std::vector<Channel> &equal,
                                          const Parameters &parameters);

} // namespace triqs_ded
