#include "draw.hpp"

#include <algorithm>

namespace triqs_ded {
namespace {

/// Sigma is formed from the drawn states alone, and so misses the fluctuations of the occupations
/// between them and the rest. Enough are drawn that this share of the whole is lost.
constexpr double lost_fluctuation = 0.01;
/// n (1 - n) of an orbital that is 7 % filled. An emptier one has too little Sigma to matter.
constexpr double faint = 0.0625;
constexpr double most_drawn = 64;
/// Of the balancing. Less removes more noise, but lets a feature that the drawn states cannot
/// reach force their weights apart.
constexpr double stiffness = 0.05;

using Features = std::vector<double>;

/// The elements of a state's density matrix, averaged over equal channels.
Features densities(Space &space, const StateId &state) {
  const Structure &structure = space.structure();
  const auto density = space.occupations(state).density;
  Features features;
  for (const auto &equal : structure.equal_channels)
    for (int a = 0; a < count(equal[0]); ++a)
      for (int b = 0; b <= a; ++b) {
        Complex sum = 0;
        for (const Channel &channel : equal)
          sum += density[channel[a] * structure.n_flavors + channel[b]];
        features.push_back(sum.real() / count(equal));
        if (a != b && structure.complex) features.push_back(sum.imag() / count(equal));
      }
  return features;
}

/// Shifts each feature to a thermal mean of 0 and scales it to a variance of at most 1. Returns the
/// means and the variances from before.
std::vector<std::array<double, 2>> standardize(std::vector<Features> &features,
                                               const std::vector<ThermalState> &states) {
  std::vector<std::array<double, 2>> moments(features[0].size());
  for (int f = 0; f < count(moments); ++f) {
    auto &[mean, variance] = moments[f];
    for (int k = 0; k < count(states); ++k) mean += states[k].probability * features[k][f];
    for (int k = 0; k < count(states); ++k)
      variance += states[k].probability * std::pow(features[k][f] -= mean, 2);
    for (Features &each : features) each[f] /= std::sqrt(variance + 1e-6);
  }
  return moments;
}

/// Tilts the weights so that the drawn states have nearly the thermal means of the features. That
/// removes the part of the draw's noise that the features explain.
void balance(std::vector<double> &weights, const std::vector<Features> &features) {
  const int n = count(features[0]);
  std::vector<double> tilt(n);
  for (int sweep = 0; sweep < 30; ++sweep)
    for (int f = 0; f < n; ++f) {
      double total = 0, mean = 0, square = 0;
      for (int k = 0; k < count(weights); ++k) {
        total += weights[k];
        mean += weights[k] * features[k][f];
        square += weights[k] * features[k][f] * features[k][f];
      }
      const double step =
          -(mean / total + stiffness * tilt[f]) / (square / total + stiffness + 0.5);
      tilt[f] += step;
      for (int k = 0; k < count(weights); ++k)
        weights[k] *= std::exp(step * features[k][f]) / total;
    }
}

void draw_states(Space &space, std::vector<ThermalState> &states, const Task &task,
                 const Parameters &parameters) {
  std::vector<Features> features;
  features.reserve(states.size());
  for (const ThermalState &state : states) {
    features.push_back(densities(space, state.id));
    features.back().push_back(particles(state.id.label));
    features.back().push_back(std::isfinite(parameters.beta) ? parameters.beta * state.energy : 0);
  }
  const auto moments = standardize(features, states);
  double needed = 0;
  for (const auto &[mean, variance] : std::span(moments).first(moments.size() - 2))
    needed = std::max(needed, variance / std::max(mean * (1 - mean), faint) / lost_fluctuation);
  std::vector<double> weights;
  weights.reserve(states.size());
  for (const ThermalState &state : states) weights.push_back(state.probability);
  weights = draw(std::move(weights),
                 std::max(parameters.drawn_states, std::min(needed, most_drawn)), task.chance);
  balance(weights, features);
  for (int k = 0; k < count(states); ++k) states[k].probability = weights[k];
  std::erase_if(states, [](const ThermalState &state) { return state.probability == 0; });
}

} // namespace

std::vector<double> draw(std::vector<double> probabilities, double n_drawn, double chance) {
  if (count(probabilities) <= n_drawn) return probabilities;
  std::vector<double> sorted = probabilities;
  std::ranges::sort(sorted, std::greater());
  double rest = 1, places = n_drawn;
  for (const double probability : sorted) {
    if (probability * places <= rest || places <= 1) break;
    rest -= probability;
    --places;
  }
  const double threshold = rest / places;
  double position = chance;
  for (double &probability : probabilities) {
    if (probability >= threshold) continue;
    position += probability / threshold;
    probability = position < 1 ? 0 : threshold;
    position -= std::floor(position);
  }
  return probabilities;
}

std::vector<ThermalState> choose_states(Space &space, std::vector<ThermalState> states,
                                        const Task &task, const Parameters &parameters) {
  const int n_low = count(states);
  if (parameters.drawn_states > 0 && n_low > parameters.drawn_states)
    draw_states(space, states, task, parameters);
  double total = 0;
  for (ThermalState &state : states) {
    total += state.probability;
    state.whole_level = state.whole_level || count(states) == n_low;
  }
  for (ThermalState &state : states) state.probability /= total;
  return states;
}

} // namespace triqs_ded
