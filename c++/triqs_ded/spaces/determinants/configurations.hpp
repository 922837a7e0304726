// The determinants of a sector that lie lowest without hopping to the bath.
#pragma once

#include "terms.hpp"

#include <map>

namespace triqs_ded {

class Configurations {
public:
  /// Considers only the `most_baths` lowest ways to fill the bath.
  Configurations(const Terms &terms, std::size_t most_baths);

  /// The `most` lowest as they are, and as many with the exchange within the impurity: the members
  /// of a multiplet can lie far above it. In rising order of their bits.
  [[nodiscard]] std::vector<Bits> lowest(const Label &label, std::size_t most) const;

private:
  /// Energies and bits, in rising order.
  using Fillings = std::vector<std::pair<double, Bits>>;

  [[nodiscard]] Fillings lowest_by(const std::vector<Fillings> &impurities, const Label &label,
                                   std::size_t most) const;

  const Sectors *sectors_;
  std::array<std::vector<Fillings>, 2> impurities_; ///< for each ranking, by impurity label
  std::map<Label, Fillings> baths_;
};

} // namespace triqs_ded
