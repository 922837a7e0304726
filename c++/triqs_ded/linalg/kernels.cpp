#include "kernels.hpp"

#include <cstdlib>
#include <stdexcept>
#include <string>
#include <vector>

namespace triqs_ded {

extern const Kernels kernels_baseline;
#ifdef TRIQS_DED_X86
extern const Kernels kernels_avx2;
extern const Kernels kernels_avx512;
#endif

namespace {

std::vector<const Kernels *> supported_builds() {
  std::vector<const Kernels *> builds{&kernels_baseline};
#ifdef TRIQS_DED_X86
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    builds.push_back(&kernels_avx2);
  if (__builtin_cpu_supports("avx512f")) builds.push_back(&kernels_avx512);
#endif
  return builds;
}

const Kernels *choose_build() {
  const auto builds = supported_builds();
  const char *wanted = std::getenv("TRIQS_DED_SIMD");
  if (wanted == nullptr || *wanted == '\0') return builds.back();
  std::string names;
  for (const Kernels *build : builds) {
    if (std::string(wanted) == build->name) return build;
    names += std::string(" ") + build->name;
  }
  throw std::invalid_argument(std::string("TRIQS_DED_SIMD=") + wanted +
                              " does not run on this CPU; unset it, or choose among:" + names);
}

} // namespace

const Kernels &kernels() {
  static const Kernels *const chosen = choose_build();
  return *chosen;
}

} // namespace triqs_ded
