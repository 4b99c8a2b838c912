#include "sim/core/spi.h"

#include "sim/core/bus_private.h"

enum { FLOATING = 0xFF };
enum { STUCK_LINE = PARAMETER_OWN, STUCK_LEVEL };
enum { LINE_MISO, LINE_MOSI, LINE_SCLK };

static const char *const lines[] = {"miso", "mosi", "sclk", NULL};

static const FaultType faults[] = {
    [BUS_FLIP_BIT] = FLIP_BIT_FAULT,
    [BUS_DROP] = BUS_FAULT("drop", "Loses a transfer: the chip select never reaches the chip",
                           "The master reads FFh", {0}),
    [BUS_CUT_SHORT] = CUT_SHORT_FAULT("The master reads FFh for the rest"),
    [BUS_STUCK] =
        BUS_FAULT("stuck", "Holds one line at a level",
                  "A data line carries 00h or FFh; with no clock nothing moves",
                  {"line", "The line", CHOICE(lines), LINE_MISO}, {"level", "Its level", LEVEL, 0}),
};

Bus *spi_add(Sim *sim, const char *name, const char *help, uint32_t hz, bool inner)
{
    return bus_add(sim, &(Bus){name, help, BUS_SPI, inner, .hz = hz}, faults, COUNT_OF(faults));
}

void spi_attach(Bus *bus, SpiTarget *target)
{
    list_add(&bus->targets, target);
}

static bool is_stuck(const Bus *bus, unsigned hits, int line)
{
    return hits & BIT(BUS_STUCK) && bus_parameter(bus, BUS_STUCK, STUCK_LINE) == line;
}

static uint8_t damage(const Bus *bus, unsigned hits, int direction, size_t index, uint8_t byte)
{
    if (is_stuck(bus, hits, direction == TO_CHIP ? LINE_MOSI : LINE_MISO))
        return bus_parameter(bus, BUS_STUCK, STUCK_LEVEL) != 0 ? 0xFF : 0x00;
    return byte ^ bus_flip(bus, hits, direction, index);
}

/* Sampled on the wrong edge, every bit is read one clock late (assumed). */
static uint8_t slip(uint8_t byte, uint8_t *previous)
{
    uint8_t late = (uint8_t)(*previous << 7 | byte >> 1);
    *previous = byte;
    return late;
}

static bool mode_fits(Bus *bus, const SpiTarget *chip, uint8_t mode)
{
    if (chip->modes & BIT(mode))
        return true;
    notice_mistake(bus->sim, "wrong-spi-mode", bus->name,
                   "The host uses SPI mode %u on %s, but the %s is set for mode %d.", mode,
                   bus->name, chip->target.name, __builtin_ctz(chip->modes));
    return false;
}

static void transfer(Bus *bus, unsigned hits, const uint8_t *tx, uint8_t *rx, size_t size)
{
    Transfer *record = &bus->transfer;
    const SpiTarget *chip = bus->targets.count ? bus->targets.items[0] : NULL;
    record->clock_stuck = is_stuck(bus, hits, LINE_SCLK);
    size_t reach = record->clock_stuck ? 0 : bus_cut(bus, hits);
    bool selected = chip && target_powered(&chip->target) && !(hits & BIT(BUS_DROP));
    bool slipping = false;
    uint8_t next = FLOATING;
    uint8_t previous[2] = {0, FLOATING};
    if (selected) {
        bus_meet(bus, &chip->target);
        slipping = !mode_fits(bus, chip, record->mode);
        next = chip->select(chip->target.self);
    }
    for (size_t i = 0; i < size; i++) {
        if (selected && i == reach)
            chip->deselect(chip->target.self);
        if (!bus->inner)
            bus_reach(bus, (i + 1) * 8, 0);
        selected = selected && i < reach && target_powered(&chip->target);
        uint8_t mosi = tx[i];
        uint8_t miso = selected ? next : FLOATING;
        if (slipping)
            miso = slip(miso, &previous[FROM_CHIP]);
        if (hits) {
            mosi = damage(bus, hits, TO_CHIP, i, mosi);
            miso = damage(bus, hits, FROM_CHIP, i, miso);
        }
        record->tx[i] = mosi;
        record->rx[i] = miso;
        if (rx)
            rx[i] = miso;
        if (selected)
            next = chip->shift(chip->target.self, slipping ? slip(mosi, &previous[TO_CHIP]) : mosi);
    }
    record->tx_size = record->rx_size = size;
    /* One more bit time for the chip select to rise, which keeps transfers apart. */
    bus_reach(bus, size * 8 + 1, 0);
    if (selected && target_powered(&chip->target))
        chip->deselect(chip->target.self);
    bus_end(bus, hits);
}

void spi_host_transfer(Bus *bus, const uint8_t *tx, uint8_t *rx, size_t size, uint32_t hz,
                       uint8_t mode)
{
    SIM_TELL(bus->sim, request, (&(BusRequest){bus, hz, mode, .tx = tx, .count = size}));
    unsigned hits = bus_begin(bus, true, hz);
    bus->transfer.mode = mode;
    transfer(bus, hits, tx, rx, size);
}

void spi_chip_transfer(Bus *bus, const uint8_t *tx, uint8_t *rx, size_t size)
{
    transfer(bus, bus_begin(bus, false, 0), tx, rx, size);
}
