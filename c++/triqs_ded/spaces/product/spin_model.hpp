// A real model that conserves N_up and N_down, with the same sites for both spins.
#pragma once

#include <triqs_ded/spaces/model.hpp>

#include <utility>

namespace triqs_ded {

inline constexpr int up = 0, down = 1;
inline constexpr int max_sites = 16;

/// The first `n_orbitals` sites are the impurity.
struct SpinModel {
  /// The structure must list the flavors and then the bath modes, each with all up spins first.
  /// Throws std::invalid_argument unless it is real and conserves the spins. `joined` are the
  /// pairs of modes between which the one-body matrices may be non-zero.
  SpinModel(const Structure &structure, const std::vector<std::array<int, 2>> &joined);

  int n_orbitals, n_sites;
  /// The pairs of sites that are joined for either spin.
  std::vector<std::pair<int, int>> links;
  /// Row-major tensors U[a][b][c][d] of d+_a d+_b d_d d_c: up-up and down-down, each of which
  /// enters with a factor 1/2, and up-down, where a and c carry the up spin.
  std::array<std::vector<double>, 3> interaction;

  [[nodiscard]] int mode(int spin, int site) const {
    return site < n_orbitals ? spin * n_orbitals + site
                             : n_orbitals + site + spin * (n_sites - n_orbitals);
  }
  [[nodiscard]] double same_spin(int spin, int a, int b, int c, int d) const {
    return interaction[spin][index(a, b, c, d)];
  }
  [[nodiscard]] double opposite_spin(int a, int b, int c, int d) const {
    return interaction[2][index(a, b, c, d)];
  }
  [[nodiscard]] int index(int a, int b, int c, int d) const {
    return ((a * n_orbitals + b) * n_orbitals + c) * n_orbitals + d;
  }
};

/// The symmetric one-body matrix of each spin, row-major, n_sites x n_sites.
using SpinMatrices = std::array<const double *, 2>;

/// For each site, one bit for each conserved parity that counts it. The total parity is left out.
std::vector<int> parity_charges(const SpinModel &model);

} // namespace triqs_ded
