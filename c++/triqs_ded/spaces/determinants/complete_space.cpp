#include "complete_space.hpp"

namespace triqs_ded {
namespace {

constexpr std::size_t all = std::numeric_limits<std::size_t>::max();

} // namespace

CompleteSpace::CompleteSpace(const DeterminantBasis &basis, OneBody one_body, double tolerance)
    : WholeSpace(tolerance), terms_(basis, one_body), configurations_(terms_, all) {}

const Determinants &CompleteSpace::list(const Label &label) {
  const auto [place, is_new] = lists_.try_emplace(label);
  if (is_new) place->second = Determinants(configurations_.lowest(label, all));
  return place->second;
}

std::unique_ptr<Operator> CompleteSpace::hamiltonian(const Label &label) {
  if (list(label).size() == 0) return nullptr;
  SparseElements elements = terms_.matrix(list(label));
  for (double &energy : elements.diagonal) energy += terms_.origin();
  return std::make_unique<ExactSparse>(elements);
}

Vector CompleteSpace::interact(const Label &label, const Vector &x) {
  const DeterminantBasis &basis = terms_.basis();
  const Amplitudes amplitudes = basis.amplitudes();
  const Determinants &states = list(label);
  Vector y(x.size());
  for (int i = 0; i < states.size(); ++i) {
    const Bits filling = states[i] & basis.flavors();
    const Complex amplitude = amplitudes.get(x, i);
    amplitudes.add(y, i, basis.diagonal(filling) * amplitude);
    for (const Transition &t : basis.transitions(filling))
      amplitudes.add(y, states.find(states[i] ^ filling ^ t.to), t.value * amplitude);
  }
  return y;
}

Vector CompleteSpace::apply(const Ladder &ladder, const Label &from, const Vector &x) {
  const Amplitudes amplitudes = terms_.basis().amplitudes();
  const Determinants &source = list(from),
                     &image = list(target(from, ladder.flavor, ladder.creates));
  Vector y = amplitudes.zeros(image.size());
  for (int i = 0; i < source.size(); ++i)
    if (const double sign = ladder_sign(source[i], ladder.flavor, ladder.creates); sign != 0)
      amplitudes.add(y, image.find(source[i] ^ bit(ladder.flavor)), sign * amplitudes.get(x, i));
  return y;
}

std::vector<Component> CompleteSpace::components_of(const Label &label, const Vector &x) {
  return terms_.basis().components(list(label), x);
}

} // namespace triqs_ded
