#include "spin_basis.hpp"

#include <triqs_ded/linalg/vector.hpp>

#include <algorithm>
#include <bit>
#include <map>

namespace triqs_ded {
namespace {

/// A Fock state with a sign, which is zero once an operator has destroyed it.
struct Ket {
  unsigned bits;
  int sign = 1;

  [[nodiscard]] Ket flip(int site, bool needs_particle) const {
    if ((bits >> site & 1U) != static_cast<unsigned>(needs_particle)) return {bits, 0};
    const bool odd = std::popcount(bits & ((1U << site) - 1)) % 2 != 0;
    return {bits ^ (1U << site), odd ? -sign : sign};
  }
  [[nodiscard]] Ket create(int site) const { return flip(site, false); }
  [[nodiscard]] Ket annihilate(int site) const { return flip(site, true); }
};

struct Place {
  int block, position;
};

template <typename Operator>
BlockMap restrict_to(const SpinBlock &block, const std::vector<Place> &places, Operator apply) {
  BlockMap map;
  for (int from = 0; from < count(block.states); ++from) {
    const Ket image = apply(Ket{block.states[from]});
    if (image.sign == 0) continue;
    map.target = places[image.bits].block;
    map.elements.push_back({places[image.bits].position, from, static_cast<double>(image.sign)});
  }
  return map;
}

std::map<unsigned, double> apply_interaction(const SpinModel &model, int spin, Ket ket) {
  const int n = model.n_orbitals;
  std::map<unsigned, double> images;
  for (int cd = 0; cd < n * n; ++cd) {
    const Ket emptied = ket.annihilate(cd / n).annihilate(cd % n);
    for (int ab = 0; ab < n * n && emptied.sign != 0; ++ab) {
      const double value = model.same_spin(spin, ab / n, ab % n, cd / n, cd % n);
      const Ket image = emptied.create(ab % n).create(ab / n);
      if (value != 0 && image.sign != 0) images[image.bits] += 0.5 * value * image.sign;
    }
  }
  return images;
}

void add_hamiltonian(SpinBlock &block, const SpinModel &model, int spin,
                     const std::vector<Place> &places) {
  const auto add = [&](unsigned image, int parameter, double factor) {
    block.column.push_back(places[image].position);
    block.parameter.push_back(parameter);
    block.factor.push_back(factor);
  };
  block.start.push_back(0);
  for (const unsigned state : block.states) {
    for (const auto &[i, j] : model.links)
      for (const Ket image :
           {Ket{state}.annihilate(i).create(j), Ket{state}.annihilate(j).create(i)})
        if (image.sign != 0) add(image.bits, i * model.n_sites + j, image.sign);
    auto images = apply_interaction(model, spin, Ket{state});
    block.interaction_diagonal.push_back(images[state]);
    for (const auto &[image, value] : images)
      if (image != state && value != 0) add(image, -1, value);
    block.start.push_back(count(block.column));
  }
}

void add_impurity_operators(SpinBlock &block, int n_orbitals, const std::vector<Place> &places) {
  for (int a = 0; a < n_orbitals; ++a) {
    block.create.push_back(restrict_to(block, places, [=](Ket k) { return k.create(a); }));
    block.annihilate.push_back(restrict_to(block, places, [=](Ket k) { return k.annihilate(a); }));
    for (int c = 0; c < n_orbitals; ++c)
      block.transfer.push_back(
          restrict_to(block, places, [=](Ket k) { return k.annihilate(c).create(a); }));
  }
}

} // namespace

SpinBasis::SpinBasis(const SpinModel &model, const std::vector<int> &charges, int spin)
    : n_parities_(static_cast<int>(std::bit_ceil(std::ranges::max(charges) + 1U))),
      blocks_(index(model.n_sites + 1, 0)) {
  const int n_bath = model.n_sites - model.n_orbitals;
  std::vector<Place> places(std::size_t{1} << model.n_sites);
  // States of one impurity configuration are adjacent, so neighbouring rows have equal lengths.
  for (unsigned impurity = 0; impurity < 1U << model.n_orbitals; ++impurity)
    for (unsigned bath = 0; bath < 1U << n_bath; ++bath) {
      const unsigned state = impurity | bath << model.n_orbitals;
      int parity = 0;
      for (int site = 0; site < model.n_sites; ++site)
        if ((state >> site & 1U) != 0) parity ^= charges[site];
      const int where = index(std::popcount(state), parity);
      SpinBlock &block = blocks_[where];
      if (block.states.empty() || block.impurity_states.back() != impurity)
        block.impurity_states.push_back(impurity);
      places[state] = {where, count(block.states)};
      block.states.push_back(state);
      block.kind.push_back(count(block.impurity_states) - 1);
    }
  for (SpinBlock &block : blocks_) {
    add_hamiltonian(block, model, spin, places);
    add_impurity_operators(block, model.n_orbitals, places);
  }
}

} // namespace triqs_ded
