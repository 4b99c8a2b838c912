dlpsim_library(dlpsim_flash flash)
target_link_libraries(dlpsim_flash PUBLIC dlpsim_models dlpsim_io)
add_subdirectory(clips)
add_subdirectory(preload)
