#include "selected_space.hpp"

#include "excitations.hpp"

#include <triqs_ded/linalg/subspace.hpp>

#include <algorithm>

namespace triqs_ded {
namespace {

/// The search in a sector starts from this many determinants, which stand for about this cut.
constexpr std::size_t n_seeds = 64;
constexpr double first_cut = 0.1;
/// Among so few determinants, states up to this share of U above the window may yet sink into it.
constexpr double first_margin = 0.1;
/// States above the wanted ones, which help those converge.
constexpr int guards = 3;
/// The share of the missing energy by which its estimate may be off; also the share of it that is
/// expected to remain after the next stage, and by which a higher state may sink beyond the lowest.
constexpr double doubt = 0.5;
/// The residual of a state during the search, in units of cut U.
constexpr double search_residual = 0.7;
/// The 4-norm of a state that a few hundred determinants dominate. One that is spread wider, as
/// over the many states of a free moment, gets a finer cut in proportion.
constexpr double compact = 0.25;

double four_norm(const Vector &x, Amplitudes amplitudes, int n) {
  double sum = 0;
  for (int i = 0; i < n; ++i) sum += std::pow(amplitudes.square(x, i), 2);
  return std::pow(sum, 0.25);
}

} // namespace

int Cuts::most_determinants() const { return static_cast<int>(std::clamp(100 / cut, 1e4, 2e7)); }

SelectedSpace::SelectedSpace(const DeterminantBasis &basis, OneBody one_body, const Cuts &cuts)
    : terms_(basis, one_body), cuts_(cuts),
      configurations_(terms_, std::clamp<std::size_t>(16 * (basis.flavors() + 1), 1024, 32768)),
      search_cuts_(cuts_between(first_cut, cuts.search_cut)) {}

Determinants SelectedSpace::grown(std::span<const SelectedState> states,
                                  std::span<const Weighted> candidates, double cut) const {
  const Determinants &list = *states[0].list;
  const Amplitudes amplitudes = terms_.basis().amplitudes();
  std::vector<Weighted> known;
  known.reserve(list.size());
  for (int i = 0; i < list.size(); ++i) {
    double square = 0;
    for (const SelectedState &state : states)
      square = std::max(square, amplitudes.square(state.within_list.vector, i));
    known.push_back({list[i], std::sqrt(square)});
  }
  return select(terms_, known, candidates,
                {states[0].within_list.energy, cut, cuts_.most_determinants()});
}

std::vector<Weighted> SelectedSpace::complete(std::span<SelectedState> states, double cut) const {
  std::vector<const Eigenstate *> within;
  for (const SelectedState &state : states) within.push_back(&state.within_list);
  Outside outside = look_outside(terms_, *states[0].list, states[0].cut, within, cut);
  for (int k = 0; k < count(states); ++k) states[k].missing = outside.missing[k];
  return std::move(outside.largest);
}

void SelectedSpace::solve(Sector &sector, Determinants list, double ceiling, double cut) const {
  const Amplitudes amplitudes = terms_.basis().amplitudes();
  const double unit = terms_.unit();
  const bool first = sector.states.empty();
  const double expected = first ? 0 : doubt * sector.states[0].missing;
  std::vector<Vector> guesses;
  if (!first) {
    sector.states.resize(std::min(count(sector.states), sector.n_low + guards));
    for (SelectedState &state : sector.states)
      guesses.push_back(std::move(state.within_list.vector));
    guesses = amplitudes.moved(guesses, *sector.states[0].list, list);
  }
  const auto window = [&](const Eigenstate &lowest) {
    if (first) return cuts_.window + first_margin * unit;
    const double room = ceiling - (terms_.origin() + lowest.energy - expected);
    // The cut splits a level by about this much, and a partner that is dropped never returns.
    const double slack = doubt * expected + 10 * cut * cut * unit;
    return room < 0 ? 0 : std::min(room, cuts_.window + doubt * expected) + slack;
  };
  const FastSparse h(terms_.matrix(list), terms_.effort().nanoseconds);
  auto found = low_states(h, amplitudes.complex, std::move(guesses),
                          {window, cuts_.most_states, guards, search_residual * cut * unit});
  const double highest = found[0].energy + window(found[0]);
  const auto shared = std::make_shared<const Determinants>(std::move(list));
  sector.states.clear();
  sector.n_low = 0;
  for (Eigenstate &state : found) {
    sector.n_low += state.energy <= highest && sector.n_low < cuts_.most_states ? 1 : 0;
    sector.states.push_back({shared, std::move(state), cut});
  }
  const double next_cut = sector.stage < n_stages() ? search_cuts_[sector.stage] : infinity;
  sector.candidates = complete(std::span(sector.states).first(sector.n_low), next_cut);
}

Estimate SelectedSpace::lowest_energy(const Label &label, double ceiling) {
  Sector &sector = sectors_[label];
  if (sector.stage == 0) {
    Determinants seeds(configurations_.lowest(label, n_seeds));
    if (seeds.size() == 0) return {};
    solve(sector, std::move(seeds), infinity, first_cut);
  }
  const auto low = [&] { return std::span(sector.states).first(sector.n_low); };
  const double cut = search_cuts_.at(sector.stage++);
  solve(sector, grown(low(), sector.candidates, cut), ceiling, cut);
  double lowest = infinity, upper_bound = infinity;
  for (const SelectedState &state : low()) {
    lowest = std::min(lowest, energy(state));
    upper_bound = std::min(upper_bound, energy(state) + doubt * state.missing);
  }
  // The residuals leave about this error in the energies.
  const double unconverged = 10 * cut * cut * terms_.unit();
  if (lowest > ceiling) sector = {};
  return {lowest, upper_bound - lowest + unconverged};
}

SectorStates SelectedSpace::states_below(const Label &label, double ceiling, bool /*unique*/) {
  Sector &sector = sectors_.at(label);
  sector.states.resize(sector.n_low);
  std::erase_if(sector.states, [&](const SelectedState &state) { return energy(state) > ceiling; });
  std::ranges::stable_sort(sector.states, {},
                           [&](const SelectedState &state) { return energy(state); });
  SectorStates found{{}, count(sector.states) == cuts_.most_states};
  for (const SelectedState &state : sector.states) found.energies.push_back(energy(state));
  return found;
}

double SelectedSpace::refine(const StateId &id, double importance) {
  SelectedState &state = sectors_.at(id.label).states[id.index];
  const Amplitudes amplitudes = terms_.basis().amplitudes();
  const double spread =
      std::min(1.0, four_norm(state.within_list.vector, amplitudes, state.list->size()) / compact);
  const double final_cut =
      std::min(spread * cuts_.cut / std::sqrt(std::min(importance, 1.0)), cuts_.coarsest_cut);
  const double searched = energy(state);
  const std::span alone(&state, 1);
  for (const double cut : cuts_between(cuts_.search_cut, final_cut)) {
    Determinants list = grown(alone, complete(alone, cut), cut);
    const FastSparse h(terms_.matrix(list), terms_.effort().nanoseconds);
    const Vector guess = amplitudes.moved({state.within_list.vector}, *state.list, list)[0];
    // A list made for one state splits its level, and partners must not all slide into its lowest.
    const double splitting = 0.2 * cuts_.lowest + 10 * cut * cut * terms_.unit();
    state = {std::make_shared<const Determinants>(std::move(list)),
             nearest_state(h, guess, cuts_.tolerance * cut / final_cut, splitting), cut};
  }
  if (cuts_.coarsest_cut > cuts_.search_cut) return searched;
  complete(alone, infinity);
  return energy(state);
}

Complex SelectedSpace::density(const SelectedState &state, int a, int b) const {
  const Amplitudes amplitudes = terms_.basis().amplitudes();
  const Determinants &list = *state.list;
  const Vector &x = state.within_list.vector;
  Complex sum = 0;
  for (int k = 0; k < list.size(); ++k) {
    const Bits rest = list[k] ^ bit(b);
    const double sign = ladder_sign(list[k], b, false) * ladder_sign(rest, a, true);
    if (sign == 0) continue;
    if (const int image = list.find(rest | bit(a)); image >= 0)
      sum += sign * std::conj(amplitudes.get(x, image)) * amplitudes.get(x, k);
  }
  return sum;
}

Occupations SelectedSpace::occupations(const StateId &id) {
  const SelectedState &state = (*this)[id];
  const Structure &s = structure();
  const int n = s.n_flavors;
  std::vector<double> weights(terms_.basis().flavors() + 1);
  for (int k = 0; k < state.list->size(); ++k)
    weights[(*state.list)[k] & terms_.basis().flavors()] +=
        terms_.basis().amplitudes().square(state.within_list.vector, k);
  const auto chance_of = [&](Bits filled) {
    double sum = 0;
    for (Bits filling = filled; filling < weights.size(); filling = (filling + 1) | filled)
      sum += weights[filling];
    return sum;
  };
  Occupations result{std::vector<Complex>(static_cast<std::size_t>(n) * n), {}};
  for (const auto &equal : s.equal_channels)
    for (const Channel &channel : equal)
      for (const int a : channel)
        for (const int b : channel)
          result.density[a * n + b] = a == b ? chance_of(bit(a)) : density(state, a, b);
  for (const auto &[a, b] : s.pairs) result.pairs.push_back(chance_of(bit(a) | bit(b)));
  return result;
}

double SelectedSpace::interaction_energy(const StateId &id) {
  const DeterminantBasis &basis = terms_.basis();
  const Amplitudes amplitudes = basis.amplitudes();
  const Determinants &list = *(*this)[id].list;
  const Vector &x = (*this)[id].within_list.vector;
  double sum = 0;
  for (int k = 0; k < list.size(); ++k) {
    const Bits filling = list[k] & basis.flavors();
    sum += basis.diagonal(filling) * amplitudes.square(x, k);
    for (const Transition &t : basis.transitions(filling)) {
      if (t.to > filling) break;
      if (const int image = list.find(list[k] ^ filling ^ t.to); image >= 0)
        sum += 2 * (std::conj(amplitudes.get(x, image)) * t.value * amplitudes.get(x, k)).real();
    }
  }
  return sum;
}

Perturbed SelectedSpace::perturb(const StateId &id, std::span<const Bilinear> terms) {
  const bool stays = target(id.label, terms.front()) == id.label;
  return select_perturbation(terms_, (*this)[id], terms, stays, cuts_);
}

Excited SelectedSpace::excite(const Excitation &excitation) {
  return select_excitation(terms_, (*this)[excitation.state], *excitation.channel,
                           excitation.creates, cuts_);
}

} // namespace triqs_ded
