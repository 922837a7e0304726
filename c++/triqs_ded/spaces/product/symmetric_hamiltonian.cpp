#include "symmetric_hamiltonian.hpp"

#include <triqs_ded/linalg/cancel.hpp>

#include <numbers>

namespace triqs_ded {
namespace {

double weight(int i, int j) { return i / lanes == j / lanes ? 1 : std::numbers::sqrt2; }

} // namespace

SymmetricHamiltonian::SymmetricHamiltonian(const HilbertSpace &space, const Sector &sector,
                                           const SpinMatrices &one_body)
    : whole_(space, sector, one_body), rows_(sector.tiles.front().rows),
      scratch_(static_cast<std::size_t>(padded(rows_) + lanes) * padded(rows_)) {}

std::ptrdiff_t SymmetricHamiltonian::place(std::ptrdiff_t i, std::ptrdiff_t j) {
  const std::ptrdiff_t row = i / lanes, block = row * (row + 1) / 2 + j / lanes;
  return (block * lanes + i % lanes) * lanes + j % lanes;
}

std::vector<std::ptrdiff_t> SymmetricHamiltonian::positions() const {
  std::vector<std::ptrdiff_t> all;
  for (int i = 0; i < rows_; ++i)
    for (int j = 0; j <= i; ++j) all.push_back(place(i, j));
  return all;
}

void SymmetricHamiltonian::apply(const Vector &x, Vector &y) const {
  stop_if_cancelled();
  kernels().apply_symmetric_tile(whole_.tile_view(0), x.data(), y.data(), scratch_.data());
}

Vector SymmetricHamiltonian::folded(const Vector &x) const {
  Vector y(storage());
  const std::ptrdiff_t stride = padded(rows_);
  for (int i = 0; i < rows_; ++i)
    for (int j = 0; j < padded(i + 1); ++j) y[place(i, j)] = weight(i, j) * x[i * stride + j];
  return y;
}

Vector SymmetricHamiltonian::unfolded(Vector x) const {
  Vector y(whole_.storage());
  const std::ptrdiff_t stride = padded(rows_);
  for (int i = 0; i < rows_; ++i)
    for (int j = 0; j <= i; ++j)
      y[i * stride + j] = y[j * stride + i] = x[place(i, j)] / weight(i, j);
  return y;
}

} // namespace triqs_ded
