#include "whole_space.hpp"

#include <triqs_ded/linalg/subspace.hpp>

#include <algorithm>

namespace triqs_ded {

void WholeSpace::confine(const Label &label, std::unique_ptr<Operator> h, Vector guess) {
  solvers_[label] = std::make_shared<Eigensolver>(std::move(h), tolerance_, std::move(guess));
}

const std::shared_ptr<Eigensolver> &WholeSpace::solver(const Label &label) {
  const auto [place, is_new] = solvers_.try_emplace(label);
  if (is_new)
    if (auto h = hamiltonian(label))
      place->second = std::make_shared<Eigensolver>(std::move(h), tolerance_);
  return place->second;
}

Estimate WholeSpace::lowest_energy(const Label &label, double ceiling) {
  const auto &sector = solver(label);
  return {sector ? sector->lowest_energy(ceiling) : infinity};
}

SectorStates WholeSpace::states_below(const Label &label, double ceiling, bool unique) {
  auto &states = states_[label] = solver(label)->states_below(ceiling, unique);
  if (structure().complex) states = without_multiples_by_i(std::move(states));
  std::ranges::stable_sort(states, {}, &Eigenstate::energy);
  SectorStates found;
  for (const Eigenstate &state : states) found.energies.push_back(state.energy);
  return found;
}

Occupations WholeSpace::occupations(const StateId &state) {
  const Structure &s = structure();
  const int n = s.n_flavors;
  std::vector<Vector> holes;
  holes.reserve(n);
  for (int a = 0; a < n; ++a)
    holes.push_back(apply({a, false}, state.label, (*this)[state].vector));
  Occupations result{std::vector<Complex>(holes.size() * n), {}};
  for (const auto &equal : s.equal_channels)
    for (const Channel &channel : equal)
      for (const int a : channel)
        for (const int b : channel)
          result.density[a * n + b] = {dot(holes[a], holes[b]),
                                       s.complex ? dot(times_i(holes[a]), holes[b]) : 0};
  for (const auto &[a, b] : s.pairs) {
    const Vector pair = apply({b, false}, target(state.label, a, false), holes[a]);
    result.pairs.push_back(dot(pair, pair));
  }
  return result;
}

double WholeSpace::interaction_energy(const StateId &state) {
  const Vector &x = (*this)[state].vector;
  return dot(x, interact(state.label, x));
}

void WholeSpace::expect(const Label &label, int resolvents) {
  if (const auto &sector = solver(label)) sector->expect_resolvents(resolvents);
}

Excited WholeSpace::excite(const Excitation &excitation) {
  const auto &[id, channel, creates] = excitation;
  const Eigenstate &state = (*this)[id];
  const Label to = target(id.label, channel->front(), creates);
  Excited excited{solver(to), {}, state.energy};
  if (!excited.solver) return excited;
  const Vector interacted = interact(id.label, state.vector);
  const int n = count(*channel);
  excited.vectors.resize(2 * channel->size());
  for (int a = 0; a < n; ++a) {
    const Ladder ladder{(*channel)[a], creates};
    excited.vectors[a] = apply(ladder, id.label, state.vector);
    Vector &q = excited.vectors[n + a] = interact(to, excited.vectors[a]);
    axpy(-1, apply(ladder, id.label, interacted), q);
    if (!creates) scale(-1, q);
  }
  return excited;
}

Perturbed WholeSpace::perturb(const StateId &id, std::span<const Bilinear> terms) {
  const Eigenstate &state = (*this)[id];
  const Label to = target(id.label, terms.front());
  Perturbed perturbed{{solver(to), {}, state.energy}};
  if (!perturbed.rest.solver) return perturbed;
  Vector &sum = perturbed.rest.vectors.emplace_back();
  // The terms share the sign that `apply` leaves open, since their flavors stand in rising order.
  for (const auto &[left, right, value] : terms) {
    const Vector image = apply(left, target(id.label, right.flavor, right.creates),
                               apply(right, id.label, state.vector));
    sum.resize(image.size());
    axpy(value.real(), image, sum);
    if (value.imag() != 0) axpy(value.imag(), times_i(image), sum);
  }
  if (to == id.label) perturbed.mean = project_out(state.vector, sum, structure().complex);
  return perturbed;
}

} // namespace triqs_ded
