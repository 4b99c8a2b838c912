file(GLOB sources CONFIGURE_DEPENDS cli/*.c)
add_executable(dlpsim ${sources})
target_link_libraries(dlpsim PRIVATE dlpsim_net dlpsim_flash)
install(TARGETS dlpsim)
