// The conserved numbers of a model, and the sectors that its symmetries make equal.
#pragma once

#include "model.hpp"

#include <cstdint>

namespace triqs_ded {

/// The particles in each cluster. Counts that H can turn into one another have one label, which is
/// itself such a list of counts, although some may be negative.
using Label = std::array<std::int16_t, max_flavors>;

int particles(const Label &label);

class Sectors {
public:
  /// `moves` are changes of the counts within a sector, beside those that the interaction makes.
  explicit Sectors(const Structure &structure, std::vector<Label> moves = {});

  [[nodiscard]] Label label(Label counts) const;
  [[nodiscard]] Label shifted(Label from, int cluster, int change) const {
    from[cluster] = static_cast<std::int16_t>(from[cluster] + change);
    return label(from);
  }

  /// The sector that one of the structure's permutations turns this one into.
  [[nodiscard]] Label image(const Label &label, int permutation) const;
  /// The one of its images that stands for all.
  [[nodiscard]] Label representative(const Label &label) const;
  /// The number of its different images.
  [[nodiscard]] int multiplicity(const Label &label) const;

  /// The labels of all ways to fill the flavors alone.
  [[nodiscard]] const std::vector<Label> &impurity_labels() const { return impurity_labels_; }
  /// For each such way, as bits, its place in `impurity_labels`.
  [[nodiscard]] int impurity_label(unsigned bits) const { return impurity_label_[bits]; }

private:
  struct Row {
    int pivot;
    Label move;
  };

  std::vector<Row> echelon_;
  std::vector<std::vector<int>> cluster_permutations_;
  std::vector<Label> impurity_labels_;
  std::vector<int> impurity_label_;
};

/// a + factor b, not reduced to a label.
Label combined(Label a, int factor, const Label &b);

} // namespace triqs_ded
