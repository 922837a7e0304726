// The Green's function and the self-energy of one spin and one group of orbitals.
#pragma once

#include "thermal_states.hpp"

namespace triqs_ded {

/// The matrices are row-major, over the orbitals of the group.
struct Channel {
  std::vector<double> density; ///< <d+_a d_b>
  std::vector<double> hartree; ///< Sigma at infinite frequency
  Poles self_energy;           ///< the rest of Sigma
  Poles green;                 ///< only if the parameters ask for it
  bool every_pole = true;      ///< whether all poles are exact, and none were merged
};

/// Uses Sigma = Sigma_H + I - F G^-1 F, where G, F and I are the propagators among d and
/// q = [d, H_int] (Kugler, Phys. Rev. B 105, 245132). As a Schur complement of a causal matrix it
/// is causal, however early the thermal sum and the Lanczos runs end.
/// Returns nothing if the singlet of the `singlet_only` shortcut proves not to be the ground state.
std::optional<Channel> solve_channel(Space &space, const Shortcuts &shortcuts,
                                     const std::vector<ThermalState> &states, int spin,
                                     const std::vector<int> &orbitals,
                                     const Parameters &parameters);

} // namespace triqs_ded
