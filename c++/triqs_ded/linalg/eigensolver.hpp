// The spectrum of one operator: by Lanczos, or densely where that is faster.
#pragma once

#include "dense.hpp"
#include "lanczos.hpp"
#include "resolvent.hpp"

#include <memory>
#include <optional>

namespace triqs_ded {

class Eigensolver {
public:
  /// `tolerance` bounds the residual of an eigenstate. An operator that does not take any vector
  /// needs a `guess` of the lowest state within its subspace.
  Eigensolver(std::unique_ptr<Operator> h, double tolerance, Vector guess = {})
      : h_(std::move(h)), tolerance_(tolerance), guess_(std::move(guess)) {}

  /// The lowest energy, or infinity if that lies above `ceiling`.
  double lowest_energy(double ceiling);

  /// Every eigenstate at or below `ceiling`, or the lowest alone if it is known to be `unique`.
  std::vector<Eigenstate> states_below(double ceiling, bool unique);

  [[nodiscard]] bool is_dense() const { return dense_.has_value(); }

  /// Announces that `resolvent` will be called this often, which may make dense the faster way.
  void expect_resolvents(int calls);
  /// See `resolvent_poles`.
  std::optional<Poles> resolvent(std::vector<Vector> vectors, const std::vector<Probe> &probes,
                                 double floor);

private:
  void diagonalize_fully();
  [[nodiscard]] bool dense_is_faster(int n_states) const;
  [[nodiscard]] std::vector<Eigenstate> dense_states_below(double ceiling) const;
  bool collect(Lanczos &run, double ceiling, bool unique, std::vector<Eigenstate> &locked);

  std::unique_ptr<Operator> h_;
  double tolerance_;
  Vector guess_;
  std::optional<Lanczos> first_run_;
  std::optional<Eigensystem> dense_;
  std::vector<std::ptrdiff_t> positions_;
};

} // namespace triqs_ded
