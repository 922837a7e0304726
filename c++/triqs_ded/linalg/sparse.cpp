#include "sparse.hpp"

#include "cancel.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <limits>
#include <numeric>

namespace triqs_ded {
namespace {

constexpr int widest_panel = 16;
/// Rows are sorted by length within stretches of this many: longer ones leave less padding in the
/// slices, and shorter ones keep the vectors in the cache.
constexpr int stretch = 512;

std::vector<int> row_lengths(const SparseElements &elements, int n_rows) {
  std::vector<int> lengths(n_rows);
  for (const Entry &entry : elements.entries) {
    ++lengths[entry.row];
    ++lengths[entry.column];
  }
  return lengths;
}

std::vector<int> rows_by_length(const std::vector<int> &lengths) {
  std::vector<int> order(lengths.size()), next(std::ranges::max(lengths) + 2);
  for (int first = 0; first < count(lengths); first += stretch) {
    const int last = std::min(first + stretch, count(lengths));
    std::ranges::fill(next, 0);
    for (int i = first; i < last; ++i) ++next[lengths[i] + 1];
    std::partial_sum(next.begin(), next.end(), next.begin());
    for (int i = first; i < last; ++i) order[first + next[lengths[i]]++] = i;
  }
  return order;
}

template <int Width> void interleave(std::span<const Vector *const> x, float *panel) {
  std::array<const double *, Width> source{};
  for (int k = 0; k < Width; ++k) source[k] = x[std::min(k, count(x) - 1)]->data();
  for (std::size_t i = 0, n = x[0]->size(); i < n; ++i)
    for (int k = 0; k < Width; ++k) panel[i * Width + k] = static_cast<float>(source[k][i]);
}

template <int Width> void separate(const float *panel, std::span<Vector *const> y) {
  for (int k = 0; k < count(y); ++k) {
    double *target = y[k]->data();
    for (std::size_t i = 0, n = y[k]->size(); i < n; ++i) target[i] = panel[i * Width + k];
  }
}

} // namespace

std::vector<std::ptrdiff_t> StoredOperator::positions() const {
  std::vector<std::ptrdiff_t> all(dimension_);
  std::iota(all.begin(), all.end(), 0);
  return all;
}

ExactSparse::ExactSparse(const SparseElements &elements)
    : StoredOperator(count(elements.diagonal)), diagonal_(elements.diagonal),
      value_(2 * elements.entries.size()), start_(diagonal_.size() + 1), column_(value_.size()) {
  const auto lengths = row_lengths(elements, count(diagonal_));
  for (int i = 0; i < count(lengths); ++i) start_[i + 1] = start_[i] + lengths[i];
  auto next = start_;
  for (const Entry &entry : elements.entries)
    for (const auto &[row, column] :
         {std::pair{entry.row, entry.column}, {entry.column, entry.row}}) {
      column_[next[row]] = column;
      value_[next[row]++] = entry.value;
    }
}

void ExactSparse::apply(const Vector &x, Vector &y) const {
  stop_if_cancelled();
  for (int i = 0; i < count(diagonal_); ++i) {
    double sum = diagonal_[i] * x[i];
    for (auto k = start_[i]; k < start_[i + 1]; ++k) sum += value_[k] * x[column_[k]];
    y[i] = sum;
  }
}

FastSparse::FastSparse(const SparseElements &elements, double &work)
    : StoredOperator(count(elements.diagonal)),
      diagonal_(elements.diagonal.begin(), elements.diagonal.end()), work_(&work) {
  const int n_rows = padded(count(diagonal_));
  diagonal_.resize(n_rows);
  const auto lengths = row_lengths(elements, n_rows);
  row_ = rows_by_length(lengths);
  std::vector<int> next(n_rows);
  start_.push_back(0);
  for (int first = 0; first < n_rows; first += slice_rows) {
    for (int r = 0; r < slice_rows; ++r) next[row_[first + r]] = start_.back() + r;
    start_.push_back(start_.back() + slice_rows * lengths[row_[first + slice_rows - 1]]);
  }
  column_.resize(start_.back());
  value_.resize(start_.back());
  std::vector<double> reach(elements.diagonal.size());
  const auto add = [&](int row, int column, double value) {
    column_[next[row]] = column;
    value_[next[row]] = static_cast<float>(value);
    next[row] += slice_rows;
    reach[row] += std::abs(value);
  };
  for (const Entry &entry : elements.entries) {
    add(entry.row, entry.column, entry.value);
    add(entry.column, entry.row, entry.value);
  }
  lower_bound_ = upper_bound_ = elements.diagonal[0];
  for (int i = 0; i < count(reach); ++i) {
    lower_bound_ = std::min(lower_bound_, elements.diagonal[i] - reach[i]);
    upper_bound_ = std::max(upper_bound_, elements.diagonal[i] + reach[i]);
  }
}

int FastSparse::load(std::span<const Vector *const> x) const {
  const int width = std::max(2, static_cast<int>(std::bit_ceil(x.size())));
  in_.resize(storage() * width);
  out_.resize(in_.size());
  (width == 2   ? interleave<2>
   : width == 4 ? interleave<4>
   : width == 8 ? interleave<8>
                : interleave<16>)(x, in_.data());
  return width;
}

void FastSparse::store(const Panel &panel, int width, std::span<Vector *const> y) const {
  (width == 2   ? separate<2>
   : width == 4 ? separate<4>
   : width == 8 ? separate<8>
                : separate<16>)(panel.data(), y);
}

void FastSparse::step(int width, SparseStep coefficients, const Panel &in, Panel &out) const {
  stop_if_cancelled();
  *work_ += (0.5 + 0.06 * width) * count(value_) + 4.0 * width * count(row_);
  const SparseView view{count(start_) - 1, start_.data(), row_.data(),
                        column_.data(),    value_.data(), diagonal_.data()};
  kernels().apply_sparse(view, width, coefficients, in.data(), out.data());
}

class FastSparse::ForPairs : public PairOperator {
public:
  explicit ForPairs(const FastSparse &h) : h_(&h) {
    unit = std::max({-h.lower_bound_, h.upper_bound_, 1e-30});
  }
  void apply(const Singles &x, Singles &y) const override {
    h_->step(2, {static_cast<float>(1 / unit), 0, 0}, x, y);
  }

private:
  const FastSparse *h_;
};

std::unique_ptr<PairOperator> FastSparse::for_pairs() const {
  return std::make_unique<ForPairs>(*this);
}

void FastSparse::apply(const Vector &x, Vector &y) const {
  apply_each(std::array{&x}, std::array{&y});
}

void FastSparse::apply_each(std::span<const Vector *const> x, std::span<Vector *const> y) const {
  for (int first = 0; first < count(x); first += widest_panel) {
    const int n = std::min(widest_panel, count(x) - first);
    const int width = load(x.subspan(first, n));
    step(width, {1, 0, 0}, in_, out_);
    store(out_, width, y.subspan(first, n));
  }
}

void FastSparse::filter(std::span<Vector> vectors, double lowest, double edge, int degree) const {
  const double centre = (upper_bound_ + edge) / 2, radius = (upper_bound_ - edge) / 2;
  const double at_lowest = (lowest - centre) / radius;
  for (int first = 0; first < count(vectors); first += widest_panel) {
    std::vector<Vector *> panel;
    for (Vector &x : vectors.subspan(first, std::min(widest_panel, count(vectors) - first)))
      panel.push_back(&x);
    const int width = load(panel);
    // The ratio of successive polynomials at `lowest`, by which each step is scaled.
    double ratio = 0;
    for (int k = 0; k < degree; ++k) {
      const double twice = k == 0 ? 1 : 2, next = 1 / (twice * at_lowest - ratio);
      step(width,
           {static_cast<float>(twice * next / radius), static_cast<float>(centre),
            static_cast<float>(-ratio * next)},
           in_, out_);
      std::swap(in_, out_);
      ratio = next;
    }
    store(in_, width, panel);
  }
}

} // namespace triqs_ded
