dlpsim_library(dlpsim_core core)
target_link_libraries(dlpsim_core PUBLIC m)
