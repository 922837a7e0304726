file(GLOB_RECURSE tests CONFIGURE_DEPENDS c++/test_*.cpp)
foreach(source ${tests})
  string(REGEX REPLACE ".*/test_(.*)[.]cpp" "\\1" name ${source})
  add_executable(test_${name} ${source})
  target_include_directories(test_${name} PRIVATE c++)
  target_link_libraries(test_${name} PRIVATE triqs_ded_core)
  add_test(NAME ${name} COMMAND test_${name})
  # The default is the widest instruction set of this CPU; the baseline runs everywhere.
  add_test(NAME ${name}_baseline COMMAND test_${name})
  set_tests_properties(${name}_baseline PROPERTIES ENVIRONMENT TRIQS_DED_SIMD=baseline)
endforeach()

if(PythonSupport)
  add_test(NAME python COMMAND ${Python_EXECUTABLE} -m pytest -q -p no:cacheprovider
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(python PROPERTIES
    ENVIRONMENT "PYTHONPATH=${PROJECT_BINARY_DIR}/python:$ENV{PYTHONPATH}")
endif()
