execute_process(COMMAND ${Python_EXECUTABLE} -m pybind11 --cmakedir
  OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 2.12 CONFIG REQUIRED HINTS ${pybind11_hint})

pybind11_add_module(_core NO_EXTRAS _core.cpp)
target_link_libraries(_core PRIVATE triqs_ded_core)

if(SKBUILD)
  install(TARGETS _core DESTINATION triqs_ded)
  return()
endif()

# The build tree holds a whole package, which ctest imports.
file(GLOB_RECURSE sources RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS *.py *.pyi py.typed)
foreach(source ${sources})
  configure_file(${source} ${source} COPYONLY)
endforeach()

set(TRIQS_DED_PYTHON_DIR "lib/python${Python_VERSION_MAJOR}.${Python_VERSION_MINOR}/site-packages"
  CACHE STRING "Where the package goes, relative to the install prefix")
install(TARGETS _core DESTINATION ${TRIQS_DED_PYTHON_DIR}/triqs_ded)
install(DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR} DESTINATION ${TRIQS_DED_PYTHON_DIR}
  FILES_MATCHING PATTERN "*.py" PATTERN "*.pyi" PATTERN "py.typed" PATTERN "__pycache__" EXCLUDE)
configure_file(triqs-ded.in ${PROJECT_BINARY_DIR}/triqs-ded @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/triqs-ded DESTINATION bin)
