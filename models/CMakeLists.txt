dlpsim_library(dlpsim_models *)
target_link_libraries(dlpsim_models PUBLIC dlpsim_core)

set(clips dlp3021_clips.bin dlp2021_clips.bin)
list(TRANSFORM clips PREPEND ${CMAKE_CURRENT_BINARY_DIR}/)
add_custom_command(OUTPUT ${clips} COMMAND make_clips ${clips} DEPENDS make_clips
  COMMENT "Drawing the built-in clips" VERBATIM)
set_source_files_properties(boards/fpga.c PROPERTIES OBJECT_DEPENDS "${clips}"
  COMPILE_DEFINITIONS CLIPS_DIRECTORY="${CMAKE_CURRENT_BINARY_DIR}")

if(DLPSIM_FUZZ)
  # Tracing comparisons helps a fuzzer through text, but here it would take most of the time.
  target_compile_options(dlpsim_models PRIVATE -fno-sanitize-coverage=trace-cmp)
  target_compile_options(dlpsim_core PRIVATE -fno-sanitize-coverage=trace-cmp)
endif()
