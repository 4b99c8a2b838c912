#include "tools/flash/format.h"

const FlashFormat *const flash_formats[] = {
    NULL,
};
