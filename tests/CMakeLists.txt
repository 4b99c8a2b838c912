pkg_check_modules(CHECK REQUIRED IMPORTED_TARGET check)

add_library(rig STATIC unit/rig.c)
target_link_libraries(rig PUBLIC dlpsim_flash PkgConfig::CHECK)

# Each unit/test_NAME.c is one Check suite.
file(GLOB suites CONFIGURE_DEPENDS unit/test_*.c)
foreach(source IN LISTS suites)
  cmake_path(GET source STEM name)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE rig)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  add_test(NAME ${name} COMMAND ${name})
endforeach()
