find_package(Threads REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "_simd[.]cpp$")
add_library(triqs_ded_core STATIC ${sources})
target_include_directories(triqs_ded_core PUBLIC ${PROJECT_SOURCE_DIR}/c++)
target_link_libraries(triqs_ded_core PUBLIC Threads::Threads)
target_compile_options(triqs_ded_core PRIVATE -fno-math-errno -fno-trapping-math
  $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)

function(add_kernels name width)
  add_library(kernels_${name} OBJECT linalg/kernels_simd.cpp)
  target_compile_definitions(kernels_${name} PRIVATE
    TRIQS_DED_WIDTH=${width} TRIQS_DED_TABLE=kernels_${name} TRIQS_DED_NAME="${name}")
  target_compile_options(kernels_${name} PRIVATE -ffp-contract=fast -fno-math-errno ${ARGN})
  target_sources(triqs_ded_core PRIVATE $<TARGET_OBJECTS:kernels_${name}>)
endfunction()

add_kernels(baseline 2)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
  target_compile_definitions(triqs_ded_core PRIVATE TRIQS_DED_X86)
  add_kernels(avx2 4 -mavx2 -mfma)
  add_kernels(avx512 8 -mavx512f -mfma)
endif()
