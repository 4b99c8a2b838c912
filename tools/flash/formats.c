#include "tools/flash/format.h"

extern const FlashFormat fpga_format;

const FlashFormat *const flash_formats[] = {
    &fpga_format,
    NULL,
};
