#include "sim/core/spi.h"

#include "sim/core/bus_private.h"

#include <string.h>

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

/* A snapshot keeps a held chip select but not its record, where the earlier bytes show as 00h. */
static void resume_record(void *self)
{
    Bus *bus = self;
    Transfer *record = &bus->transfer;
    size_t size = bus->state.select.held ? MIN(bus->state.select.count, TRANSFER_BYTES_MAX) : 0;
    *record = (Transfer){bus,
                         true,
                         bus->sim->now,
                         .hz = bus->hz,
                         .tx = memset(record->tx, 0, size),
                         .rx = memset(record->rx, 0, size)};
}

Bus *spi_add(Sim *sim, const char *name, const char *help, uint32_t hz, bool inner)
{
    Bus *bus = bus_add(sim, &(Bus){name, help, BUS_SPI, inner, .hz = hz}, faults, COUNT_OF(faults));
    sim_on_restore(sim, resume_record, bus);
    return bus;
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

static const SpiTarget *chip_on(const Bus *bus)
{
    return bus->targets.count ? bus->targets.items[0] : NULL;
}

static ChipSelect select_chip(Bus *bus, unsigned hits)
{
    const SpiTarget *chip = chip_on(bus);
    ChipSelect at = {.hits = hits, .next = FLOATING, .previous = {0, FLOATING}};
    bus->transfer.clock_stuck = is_stuck(bus, hits, LINE_SCLK);
    at.selected = chip && target_powered(&chip->target) && !(hits & BIT(BUS_DROP));
    if (at.selected) {
        bus_meet(bus, &chip->target);
        at.slipping = !mode_fits(bus, chip, bus->transfer.mode);
        at.next = chip->select(chip->target.self);
    }
    return at;
}

/* These bytes begin `offset` after the start of the transfer. */
static void shift_bytes(Bus *bus, ChipSelect *at, const uint8_t *tx, uint8_t *rx, size_t size,
                        Nanos offset)
{
    Transfer *record = &bus->transfer;
    const SpiTarget *chip = chip_on(bus);
    size_t reach = record->clock_stuck ? 0 : bus_cut(bus, at->hits);
    for (size_t i = 0; i < size; i++) {
        size_t index = at->count++;
        if (at->selected && index == reach)
            chip->deselect(chip->target.self);
        if (!bus->inner)
            bus_reach(bus, (i + 1) * 8, offset);
        at->selected = at->selected && index < reach && target_powered(&chip->target);
        uint8_t mosi = tx[i];
        uint8_t miso = at->selected ? at->next : FLOATING;
        if (at->slipping)
            miso = slip(miso, &at->previous[FROM_CHIP]);
        if (at->hits) {
            mosi = damage(bus, at->hits, TO_CHIP, index, mosi);
            miso = damage(bus, at->hits, FROM_CHIP, index, miso);
        }
        if (index < TRANSFER_BYTES_MAX) {
            record->tx[index] = mosi;
            record->rx[index] = miso;
        }
        if (rx)
            rx[i] = miso;
        if (at->selected)
            at->next = chip->shift(chip->target.self,
                                   at->slipping ? slip(mosi, &at->previous[TO_CHIP]) : mosi);
    }
    record->tx_size = record->rx_size = MIN(at->count, TRANSFER_BYTES_MAX);
}

static void deselect_chip(Bus *bus, const ChipSelect *at, size_t last_size, Nanos offset)
{
    const SpiTarget *chip = chip_on(bus);
    /* One more bit time for the chip select to rise, which keeps transfers apart. */
    bus_reach(bus, last_size * 8 + 1, offset);
    if (at->selected && target_powered(&chip->target))
        chip->deselect(chip->target.self);
    bus_end(bus, at->hits);
}

void spi_host_part(Bus *bus, const uint8_t *tx, uint8_t *rx, size_t size, uint32_t hz, uint8_t mode,
                   bool hold)
{
    Sim *sim = bus->sim;
    ChipSelect *at = &bus->state.select;
    Nanos offset = 0;
    hold = hold && !bus->inner;
    SIM_TELL(sim, request, (&(BusRequest){bus, hz, mode, .tx = tx, .count = size, .hold = hold}));
    if (at->held) {
        const SpiTarget *chip = chip_on(bus);
        offset = sim->now - bus->transfer.start;
        bus->transfer.hz = hz ? hz : bus->hz;
        sim->on_damaged_transfer = at->hits != 0;
        if (at->selected && size > 0)
            bus_check_clock(bus, &chip->target);
    } else {
        unsigned hits = bus_begin(bus, true, hz);
        bus->transfer.mode = mode;
        *at = select_chip(bus, hits);
    }
    shift_bytes(bus, at, tx, rx, size, offset);
    at->held = hold;
    if (hold)
        sim->on_damaged_transfer = false;
    else
        deselect_chip(bus, at, size, offset);
}

void spi_host_transfer(Bus *bus, const uint8_t *tx, uint8_t *rx, size_t size, uint32_t hz,
                       uint8_t mode)
{
    spi_host_part(bus, tx, rx, size, hz, mode, false);
}

void spi_chip_transfer(Bus *bus, const uint8_t *tx, uint8_t *rx, size_t size)
{
    ChipSelect at = select_chip(bus, bus_begin(bus, false, 0));
    shift_bytes(bus, &at, tx, rx, size, 0);
    deselect_chip(bus, &at, size, 0);
}
