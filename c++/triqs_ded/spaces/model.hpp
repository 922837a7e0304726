// What defines a finite impurity model.
#pragma once

#include <array>
#include <utility>
#include <vector>

namespace triqs_ded {

inline constexpr int up = 0, down = 1;
inline constexpr int max_sites = 16, max_orbitals = 7;

/// All that the models of one batch share. The first `n_orbitals` sites are the impurity.
struct Structure {
  int n_orbitals = 0;
  int n_sites = 0;
  /// The pairs of sites between which the one-body matrices may be non-zero.
  std::vector<std::pair<int, int>> links;
  /// Row-major tensors U[a][b][c][d] of d+_a d+_b d_d d_c: up-up and down-down, each of which
  /// enters with a factor 1/2, and up-down, where a and c carry the up spin.
  std::array<std::vector<double>, 3> interaction;
  /// Whether H is unchanged when the spins are exchanged. The down parts are then not read.
  bool equal_spins = false;

  [[nodiscard]] double same_spin(int spin, int a, int b, int c, int d) const {
    return interaction[equal_spins ? up : spin][index(a, b, c, d)];
  }
  [[nodiscard]] double opposite_spin(int a, int b, int c, int d) const {
    return interaction[2][index(a, b, c, d)];
  }
  [[nodiscard]] int index(int a, int b, int c, int d) const {
    return ((a * n_orbitals + b) * n_orbitals + c) * n_orbitals + d;
  }

  /// Throws std::invalid_argument unless the sizes, the links and the tensors are consistent.
  void validate() const;
};

/// The symmetric one-body matrix of each spin, row-major, n_sites x n_sites.
using OneBody = std::array<const double *, 2>;

/// For each site, one bit for each conserved parity that counts it. The total parity is left out.
std::vector<int> parity_charges(const Structure &structure);

} // namespace triqs_ded
