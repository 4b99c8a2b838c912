dlpsim_library(dlpsim_core core)
target_link_libraries(dlpsim_core PUBLIC m)

pkg_check_modules(CJSON REQUIRED IMPORTED_TARGET GLOBAL libcjson)
find_package(PNG REQUIRED)
dlpsim_library(dlpsim_io io)
target_link_libraries(dlpsim_io PUBLIC dlpsim_core PkgConfig::CJSON PNG::PNG)
