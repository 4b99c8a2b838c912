#include "sim/core/i2c.h"

#include "sim/core/bus_private.h"

enum { I2C_NACK = BUS_SHARED_FAULTS, I2C_STRETCH };
enum { BITS_PER_BYTE = 9 }; /* with the acknowledge */

static const char *const lines[] = {"sda", "scl", NULL};

static const FaultType faults[] = {
    [BUS_FLIP_BIT] = FLIP_BIT_FAULT,
    [BUS_DROP] = BUS_FAULT("drop", "Loses a transfer: it is acknowledged, but the chip sees none",
                           "Writes vanish and reads give FFh", {0}),
    [BUS_CUT_SHORT] = CUT_SHORT_FAULT("A further write is not acknowledged; reads give FFh"),
    [BUS_STUCK] = BUS_FAULT("stuck", "Holds one line low", "No transfer can start",
                            {"line", "The line", CHOICE(lines), 0}),
    [I2C_NACK] = BUS_FAULT(
        "nack", "Withholds an acknowledge", "The transfer ends there",
        {"byte", "0 for the address, 1 for the first byte written, and so on", BYTE_INDEX, 0}),
    [I2C_STRETCH] = BUS_FAULT("stretch", "Holds the clock low after each address",
                              "The transfer takes longer; past the bus's timeout it fails",
                              {"time", "For how long", DURATION(0, SECONDS(60)), 1e6}),
};

Bus *i2c_add(Sim *sim, const char *name, const char *help, uint32_t hz, bool inner)
{
    Bus *bus = bus_add(sim, &(Bus){name, help, BUS_I2C, inner, .hz = hz}, faults, COUNT_OF(faults));
    property_add(sim, bus,
                 &(Property){sim_format(sim, "%s.timeout", name),
                             "How long the master waits for a stretched clock", ROLE_SETTING,
                             DURATION(1, SECONDS(60)), SLOT(Bus, timeout), .initial = 100e6});
    return bus;
}

void i2c_attach(Bus *bus, I2cTarget *target)
{
    list_add(&bus->targets, target);
}

/* A transfer on its way. */
typedef struct {
    Bus *bus;
    unsigned hits;
    uint64_t bits;
    Nanos stretched;
    const I2cTarget *chip; /* the one that acknowledged, while it still listens */
} Progress;

static void clock_bits(Progress *at, unsigned bits)
{
    at->bits += bits;
    /* No time passes within a transfer on an inner bus, so its clock is set only at the end. */
    if (!at->bus->inner)
        bus_reach(at->bus, at->bits, at->stretched);
    if (at->chip && !target_powered(&at->chip->target))
        at->chip = NULL;
}

static void release(Progress *at, bool repeated_start)
{
    if (at->chip)
        at->chip->stop(at->chip->target.self, repeated_start);
    at->chip = NULL;
}

static bool is_cut(const Progress *at)
{
    const Transfer *record = &at->bus->transfer;
    return record->tx_size + record->rx_size >= bus_cut(at->bus, at->hits);
}

static bool is_nacked(const Progress *at, size_t byte)
{
    return at->hits & BIT(I2C_NACK) &&
           bus_parameter(at->bus, I2C_NACK, PARAMETER_OWN) == (double)byte;
}

/* False if the master gives up first. */
static bool wait_for_clock(Progress *at, I2cMessage *message)
{
    Bus *bus = at->bus;
    while (at->chip && at->chip->holds_clock && at->chip->holds_clock(at->chip->target.self)) {
        if (message->held >= bus->timeout || bus->inner)
            return false;
        Nanos step = MIN(sim_next_event(bus->sim) - bus->sim->now, bus->timeout - message->held);
        message->held += step;
        at->stretched += step;
        clock_bits(at, 0);
    }
    return true;
}

static Outcome send_address(Progress *at, I2cMessage *message)
{
    Bus *bus = at->bus;
    message->held = 0;
    clock_bits(at, 1 + BITS_PER_BYTE);
    if (is_nacked(at, 0))
        return OUTCOME_ADDRESS_NACK;
    if (at->hits & BIT(BUS_DROP))
        return OUTCOME_DONE;
    for (size_t i = 0; i < bus->targets.count && !at->chip; i++) {
        const I2cTarget *chip = bus->targets.items[i];
        if (target_powered(&chip->target) &&
            chip->start(chip->target.self, message->address, message->read))
            at->chip = chip;
    }
    if (!at->chip)
        return OUTCOME_ADDRESS_NACK;
    if (!bus->transfer.describe)
        bus_meet(bus, &at->chip->target);
    if (!wait_for_clock(at, message))
        return OUTCOME_TIMEOUT;
    at->stretched += bus->transfer.stretch;
    return bus->transfer.stretch >= bus->timeout ? OUTCOME_TIMEOUT : OUTCOME_DONE;
}

static bool write_byte(Progress *at, uint8_t byte)
{
    Transfer *record = &at->bus->transfer;
    byte ^= bus_flip(at->bus, at->hits, TO_CHIP, record->tx_size);
    record->tx[record->tx_size++] = byte;
    if (is_nacked(at, record->tx_size))
        return false;
    return at->chip ? at->chip->write(at->chip->target.self, byte) : at->hits & BIT(BUS_DROP);
}

static uint8_t read_byte(Progress *at)
{
    Transfer *record = &at->bus->transfer;
    uint8_t byte = at->chip ? at->chip->read(at->chip->target.self) : 0xFF;
    byte ^= bus_flip(at->bus, at->hits, FROM_CHIP, record->rx_size);
    record->rx[record->rx_size++] = byte;
    return byte;
}

static Outcome send_message(Progress *at, I2cMessage *message)
{
    Outcome outcome = send_address(at, message);
    for (message->moved = 0; outcome == OUTCOME_DONE && message->moved < message->size;) {
        if (at->hits && is_cut(at))
            release(at, false);
        clock_bits(at, BITS_PER_BYTE);
        uint8_t *byte = &message->data[message->moved++];
        if (message->read)
            *byte = read_byte(at);
        else if (!write_byte(at, *byte))
            outcome = OUTCOME_DATA_NACK;
    }
    return outcome;
}

static Outcome transfer(Bus *bus, bool by_host, I2cMessage *messages, size_t count, uint32_t hz)
{
    if (by_host) {
        SIM_TELL(bus->sim, request, (&(BusRequest){bus, hz, .messages = messages, .count = count}));
    }
    Progress at = {.bus = bus, .hits = bus_begin(bus, by_host, hz)};
    Transfer *record = &bus->transfer;
    record->address = messages[0].address;
    record->messages = messages;
    if (at.hits & BIT(I2C_STRETCH))
        record->stretch = MIN((Nanos)bus_parameter(bus, I2C_STRETCH, PARAMETER_OWN), bus->timeout);
    Outcome outcome = at.hits & BIT(BUS_STUCK) ? OUTCOME_STUCK : OUTCOME_DONE;
    record->clock_stuck =
        outcome == OUTCOME_STUCK && bus_parameter(bus, BUS_STUCK, PARAMETER_OWN) != 0;
    while (outcome == OUTCOME_DONE && record->message_count < count) {
        release(&at, true);
        outcome = send_message(&at, &messages[record->message_count++]);
    }
    clock_bits(&at, 1);
    bus_reach(bus, at.bits, at.stretched);
    release(&at, false);
    record->outcome = outcome;
    bus_end(bus, at.hits);
    return outcome;
}

Outcome i2c_host_transfer(Bus *bus, I2cMessage *messages, size_t count, uint32_t hz)
{
    return transfer(bus, true, messages, count, hz);
}

static Outcome write_read(Bus *bus, bool by_host, I2cMessage messages[2], uint32_t hz)
{
    bool reads = messages[1].size > 0;
    bool writes = messages[0].size > 0 || !reads;
    return transfer(bus, by_host, messages + !writes, writes && reads ? 2 : 1, hz);
}

/* A message's data is only read when the message is a write, so dropping const is safe. */
#define WRITE_THEN_READ                                                                            \
    (I2cMessage[])                                                                                 \
    {                                                                                              \
        {address, false, (uint8_t *)tx, tx_size, 0},                                               \
        {                                                                                          \
            address, true, rx, rx_size, 0                                                          \
        }                                                                                          \
    }

Outcome i2c_host_write_read(Bus *bus, uint8_t address, const uint8_t *tx, size_t tx_size,
                            uint8_t *rx, size_t rx_size, uint32_t hz)
{
    return write_read(bus, true, WRITE_THEN_READ, hz);
}

Outcome i2c_chip_write_read(Bus *bus, uint8_t address, const uint8_t *tx, size_t tx_size,
                            uint8_t *rx, size_t rx_size)
{
    return write_read(bus, false, WRITE_THEN_READ, 0);
}
