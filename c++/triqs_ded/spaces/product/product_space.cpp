#include "product_space.hpp"

#include "mean_field.hpp"

namespace triqs_ded {

ProductSpace::ProductSpace(const HilbertSpace &basis, const OneBody &one_body, double tolerance)
    : basis_(&basis), one_body_{one_body[up], one_body[basis.structure().equal_spins ? up : down]},
      tolerance_(tolerance) {}

bool ProductSpace::seek_singlet(const std::array<int, 2> &filling) {
  const Sector &sector = basis_->sector({filling, 0});
  auto [state, gains] = mean_field(*basis_, sector, one_body_[up]);
  solvers_.try_emplace(sector.label,
                       std::make_unique<Hamiltonian>(*basis_, sector, one_body_, true), tolerance_,
                       std::move(state));
  return gains;
}

Eigensolver &ProductSpace::operator[](const Label &label) {
  const auto found = solvers_.find(label);
  if (found != solvers_.end()) return found->second;
  auto h = std::make_unique<Hamiltonian>(*basis_, basis_->sector(label), one_body_);
  return solvers_.try_emplace(label, std::move(h), tolerance_).first->second;
}

Vector ProductSpace::interact(const Label &label, const Vector &x) {
  auto found = interactions_.find(label);
  if (found == interactions_.end())
    found = interactions_.emplace(label, Hamiltonian::interaction(*basis_, basis_->sector(label)))
                .first;
  return found->second * x;
}

} // namespace triqs_ded
