dlpsim_library(dlpsim_models *)
target_link_libraries(dlpsim_models PUBLIC dlpsim_core)
