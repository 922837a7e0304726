#include "selected_space.hpp"

#include "excitations.hpp"

#include <triqs_ded/linalg/subspace.hpp>

#include <algorithm>
#include <cstdio>

namespace triqs_ded {
namespace {

/// The search in a sector starts from this many determinants, and at about this cut.
constexpr std::size_t n_seeds = 64;
constexpr double first_cut = 0.1;
/// More states in a sector cost time in proportion, and carry ever less of its weight.
const int most_states = TUNE("MOST", 13);
/// Building a list and its matrix takes about as long as this many elements of a product.
constexpr double work_per_determinant = 500;

} // namespace

int Cuts::most_determinants() const { return static_cast<int>(std::clamp(100 / cut, 1e4, 2e7)); }

std::vector<double> cuts_between(double coarse, double fine) {
  const int n = std::max(1, static_cast<int>(std::ceil(std::log(coarse / fine) / TUNE("STEP", 1.25))));
  std::vector<double> cuts;
  for (int k = n - 1; k >= 0; --k) cuts.push_back(fine * std::pow(coarse / fine, 1.0 * k / n));
  return cuts;
}

SelectedSpace::SelectedSpace(const DeterminantBasis &basis, OneBody one_body, const Cuts &cuts)
    : terms_(basis, one_body), cuts_(cuts),
      configurations_(terms_, std::clamp<std::size_t>(16 * (basis.flavors() + 1), 1024, 32768)),
      search_cuts_(cuts_between(first_cut, cuts.search_cut)) {}

Determinants SelectedSpace::grown(std::span<const SelectedState> states, std::span<const Weighted> candidates, double cut) const {
  const Determinants &list = *states[0].list;
  const Amplitudes amplitudes = terms_.basis().amplitudes();
  std::vector<Weighted> known;
  double largest = 0;
  for (int i = 0; i < list.size(); ++i) {
    double square = 0;
    for (const SelectedState &state : states)
      square = std::max(square, amplitudes.square(state.within_list.vector, i));
    known.push_back({list[i], std::sqrt(square)});
    largest = std::max(largest, known.back().amplitude);
  }
  known.insert(known.end(), candidates.begin(), candidates.end());
  return select(terms_, known, states[0].within_list.energy, std::min(cut, largest / 4),
                cuts_.most_determinants(), candidates.empty() ? 0 : list.size());
}

std::vector<Weighted> SelectedSpace::complete(std::span<SelectedState> states, double cut) {
  std::vector<const Vector *> vectors;
  std::vector<Complex> energies;
  for (const SelectedState &state : states) {
    vectors.push_back(&state.within_list.vector);
    energies.emplace_back(state.within_list.energy);
  }
  Outside outside = look_outside(terms_, *states[0].list, vectors, energies, cut, TUNE("FAINT", 0) * states[0].cut * structure().interaction_scale());
  // A low determinant outside the list can resonate with one state, and inflate its estimate.
  std::vector<double> sorted = outside.missing;
  std::ranges::sort(sorted);
  const double largest = 2 * sorted[(sorted.size() - 1) / 2];
  for (int k = 0; k < count(states); ++k) states[k].missing = TUNE("KAPPA", 1.85) * std::min(outside.missing[k], largest);
  return std::move(outside.largest);
}

void SelectedSpace::solve(Sector &sector, Determinants list, double ceiling, double cut, double next_cut) {
  const Amplitudes amplitudes = terms_.basis().amplitudes();
  const SparseElements matrix = terms_.matrix(list);
  work_ += work_per_determinant * list.size();
  std::vector<Vector> guesses;
  double expected = 0;
  if (!sector.states.empty()) {
    expected = TUNE("EXP", 0.5) * sector.states[0].missing;
    sector.states.resize(std::min(count(sector.states), sector.n_low + 3));
    for (SelectedState &state : sector.states) guesses.push_back(std::move(state.within_list.vector));
    guesses = amplitudes.moved(guesses, *sector.states[0].list, list);
  }
  // States that the list does not favour yet will sink further than the lowest one.
  const auto window = [&](const Eigenstate &lowest) {
    const double room = ceiling - (terms_.origin() + lowest.energy - expected);
    if (expected == 0) return cuts_.window + TUNE("FIRST", 0.1) * structure().interaction_scale();
    return room < 0 ? 0 : std::min(room, cuts_.window + TUNE("UNC", 0.5) * expected) + TUNE("SINK", 0.5) * expected;
  };
  const FastSparse h(matrix, work_);
  const double tolerance = TUNE("STOL", 2) * cut * structure().interaction_scale();
  auto found = low_states(h, amplitudes.complex, std::move(guesses), {window, most_states, tolerance});
  const double highest = found[0].energy + window(found[0]);
  const auto shared = std::make_shared<const Determinants>(std::move(list));
  sector.states.clear();
  sector.n_low = 0;
  for (Eigenstate &state : found) {
    sector.n_low += state.energy <= highest && sector.n_low < most_states ? 1 : 0;
    sector.states.push_back({shared, std::move(state), cut});
  }
  sector.candidates = complete(std::span(sector.states).first(sector.n_low), next_cut);
}

Estimate SelectedSpace::lowest_energy(const Label &label, double ceiling) {
  Sector &sector = sectors_[label];
  if (sector.stage == 0) {
    Determinants seeds(configurations_.lowest(label, n_seeds));
    if (seeds.size() == 0) return {};
    solve(sector, std::move(seeds), infinity, first_cut, search_cuts_[0]);
  }
  const double cut = search_cuts_.at(sector.stage++);
  solve(sector, grown(std::span(sector.states).first(sector.n_low), sector.candidates, cut), ceiling, cut,
        sector.stage < n_stages() ? search_cuts_[sector.stage] : 1);
  Estimate estimate;
  double upper_bound = infinity;
  for (const SelectedState &state : std::span(sector.states).first(sector.n_low)) {
    estimate.energy = std::min(estimate.energy, energy(state));
    upper_bound = std::min(upper_bound, energy(state) + TUNE("UNC", 0.5) * state.missing);
  }
  estimate.uncertainty = upper_bound - estimate.energy + 100 * cut * cut * structure().interaction_scale() * (sector.stage == n_stages() ? TUNE("UF", 0.1) : 0);
  if (TUNE("LOG", 0) > 0) std::printf("N=%d [%d %d %d %d %d %d] stage %d dets %d low %d Evar %.4f E %.4f ceil %.4f work %.3g\n", particles(label), label[0],label[1],label[2],label[3],label[4],label[5], sector.stage, sector.states[0].list->size(), sector.n_low, sector.states[0].within_list.energy + terms_.origin(), estimate.energy, ceiling, work_);
  if (estimate.energy > ceiling) sector = {};
  return estimate;
}

SectorStates SelectedSpace::states_below(const Label &label, double ceiling, bool /*unique*/) {
  Sector &sector = sectors_.at(label);
  sector.states.resize(sector.n_low);
  std::erase_if(sector.states, [&](const SelectedState &state) { return energy(state) > ceiling; });
  std::ranges::stable_sort(sector.states, {}, [&](const SelectedState &state) { return energy(state); });
  SectorStates found{{}, count(sector.states) == most_states};
  for (const SelectedState &state : sector.states) found.energies.push_back(energy(state));
  return found;
}

double SelectedSpace::refine(const StateId &id, double importance) {
  SelectedState &state = sectors_.at(id.label).states[id.index];
  const Amplitudes amplitudes = terms_.basis().amplitudes();
  const double final_cut = 
      std::min(cuts_.cut / std::sqrt(std::min(importance, 1.0)), cuts_.search_cut);
  for (const double cut : cuts_between(cuts_.search_cut, final_cut)) {
    Determinants list = grown(std::span(&state, 1), complete(std::span(&state, 1), cut), cut);
    const SparseElements matrix = terms_.matrix(list);
    work_ += work_per_determinant * list.size();
    const Vector guess = amplitudes.moved({state.within_list.vector}, *state.list, list)[0];
    state.within_list = nearest_state(FastSparse(matrix, work_), guess, cuts_.tolerance * cut / final_cut);
    state.cut = cut;
    state.list = std::make_shared<const Determinants>(std::move(list));
  }
  complete(std::span(&state, 1), 1);
  if (TUNE("LOG", 0) > 0) std::printf("refined dets %d Evar %.5f E %.5f work %.3g\n", state.list->size(), state.within_list.energy + terms_.origin(), energy(state), work_);
  return energy(state);
}

Complex SelectedSpace::density(const SelectedState &state, int i, int j) const {
  const Amplitudes amplitudes = terms_.basis().amplitudes();
  const Determinants &list = *state.list;
  const Vector &x = state.within_list.vector;
  Complex sum = 0;
  for (int k = 0; k < list.size(); ++k) {
    const Bits rest = list[k] ^ bit(j);
    const double sign = ladder_sign(list[k], j, false) * ladder_sign(rest, i, true);
    if (sign == 0) continue;
    if (const int image = i == j ? k : list.find(rest | bit(i)); image >= 0)
      sum += sign * std::conj(amplitudes.get(x, image)) * amplitudes.get(x, k);
  }
  return sum;
}

std::vector<Complex> SelectedSpace::density_matrix(const StateId &id) const {
  const auto &cluster = structure().cluster;
  const int n = count(cluster);
  std::vector<Complex> matrix(cluster.size() * n);
  for (int i = 0; i < n; ++i)
    for (int j = 0; j <= i; ++j)
      if (cluster[i] == cluster[j]) matrix[j * n + i] = std::conj(matrix[i * n + j] = density((*this)[id], i, j));
  return matrix;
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
    for (Bits filling = filled; filling < weights.size(); filling = (filling + 1) | filled) sum += weights[filling];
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

Excited SelectedSpace::excite(const Excitation &excitation) {
  Cuts own = cuts_;
  own.cut = (*this)[excitation.state].cut;
  return select_excitation(terms_, (*this)[excitation.state], *excitation.channel, excitation.creates, own, work_);
}

} // namespace triqs_ded
