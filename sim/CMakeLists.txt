dlpsim_library(dlpsim_core core)
target_link_libraries(dlpsim_core PUBLIC m)

pkg_check_modules(CJSON REQUIRED IMPORTED_TARGET GLOBAL libcjson)
find_package(PNG REQUIRED)
dlpsim_library(dlpsim_io io)
target_link_libraries(dlpsim_io PUBLIC dlpsim_core PkgConfig::CJSON PNG::PNG)

find_package(ZLIB REQUIRED)
dlpsim_library(dlpsim_script script devices)
target_link_libraries(dlpsim_script PUBLIC dlpsim_io ZLIB::ZLIB)

dlpsim_library(dlpsim_link net/client)
target_link_libraries(dlpsim_link PUBLIC dlpsim_core)

find_library(EV_LIBRARY ev REQUIRED)
dlpsim_library(dlpsim_net net)
target_link_libraries(dlpsim_net PUBLIC dlpsim_script dlpsim_link ${EV_LIBRARY})
