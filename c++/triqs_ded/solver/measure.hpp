// What can be read from the thermal states beside Sigma: the reduced density matrix of the
// impurity, and the spectra of operators on it.
#pragma once

#include "search.hpp"

namespace triqs_ded {

/// The elements of the reduced density matrix that the conserved numbers allow. A filling has
/// bit a set if flavor a is occupied.
class DensityLayout {
public:
  explicit DensityLayout(const Structure &structure);

  [[nodiscard]] int n_fillings() const { return count(block_); }
  /// The fillings of the row and the column of each element.
  [[nodiscard]] const std::vector<std::array<int, 2>> &elements() const { return elements_; }
  /// The place among the elements, or -1.
  [[nodiscard]] int place(unsigned row, unsigned column) const {
    return block_[row] == block_[column] ? row_start_[row] + rank_[column] : -1;
  }

private:
  std::vector<int> block_, rank_, row_start_;
  std::vector<std::array<int, 2>> elements_;
};

struct Request {
  /// Without it, the density matrix is not measured.
  std::optional<DensityLayout> density;
  std::vector<std::vector<Bilinear>> operators;
  /// Where each spectrum must have converged, with tolerances relative to its weight.
  std::vector<Probe> probes;
  /// A spectrum with more poles than this has them merged; see `merge_poles`.
  int max_poles = 4000;
  double merge_scale = 1e-3, merge_step = 4e-3;

  /// Throws std::invalid_argument for a value out of range.
  void validate(const Structure &structure) const;
};

/// Sums over the listed states, without their images: the caller averages over the symmetries.
struct Measured {
  std::vector<Complex> density_matrix;
  /// For each operator X, the weights p_i |<f|X - <X>|i>|^2 at the energies E_f - E_i.
  std::vector<Poles> spectra;
  /// Whether all poles are those of a full diagonalization.
  bool every_pole = true;
};

/// `thermal` are the occupations of all the states together.
Measured measure(Space &space, const std::vector<ThermalState> &states, const Occupations &thermal,
                 const Request &request);

} // namespace triqs_ded
