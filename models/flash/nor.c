#include "models/flash/nor.h"

#include <string.h>

enum { ADDRESS_END = 4, NOT_DRIVEN = 0xFF };
enum { STUCK_BIT, FLIP_BIT, READ_ERROR, ERASE_FAILURE, PROGRAM_FAILURE, STUCK_BUSY };
enum { FAULT_ADDRESS, FAULT_BIT, FAULT_LEVEL };

typedef struct {
    bool write_enabled;
    uint8_t flags;
    uint8_t job; /* the opcode of the erase or program in progress, or 0 */
    uint32_t job_address;
    Nanos job_start;
    uint8_t page[NOR_PAGE];
} NorState;

typedef struct NorCommand NorCommand;

typedef struct {
    NorState state;
    /* The frame in progress. On an inner bus no event falls within one, so it is not saved. */
    const NorCommand *command; /* NULL while the frame is ignored */
    size_t count;
    uint32_t address;

    Nanos page_time, sector_time, block_time;
    uint16_t id;
    Sim *sim;
    Bus *bus;
    Memory *memory;
    Fault *faults;
    Timer timer;
    SpiTarget target;
} Nor;

struct NorCommand {
    Command command;
    uint8_t header;     /* bytes before the data: opcode, address and dummy */
    uint8_t reply_size; /* that a named step reads */
    bool while_busy;
    uint8_t (*data)(Nor *nor, size_t index); /* the byte to send */
    void (*finish)(Nor *nor);                /* when the chip select rises */
};

static uint64_t scramble(uint64_t value)
{
    value = (value + 1) * 0x9E3779B97F4A7C15U;
    value = (value ^ value >> 29) * 0xBF58476D1CE4E5B9U;
    return value ^ value >> 32;
}

/* The bits at an address that have changed once `progress` 256ths of an operation are done. */
static uint8_t bits_reached(uint32_t address, unsigned progress)
{
    uint64_t moments = scramble(address);
    unsigned bits = 0;
    for (unsigned bit = 0; bit < 8; bit++)
        bits |= (moments >> 8 * bit & 0xFF) < progress ? BIT(bit) : 0;
    return (uint8_t)bits;
}

static void erase_partly(Nor *nor, uint32_t start, uint32_t size, unsigned progress)
{
    for (uint32_t address = start; address < start + size; address++) {
        uint8_t old = memory_byte(nor->memory, address);
        if (old != 0xFF)
            memory_write(nor->memory, address, &(uint8_t){old | bits_reached(address, progress)},
                         1);
    }
}

static void program(Nor *nor, unsigned progress)
{
    uint32_t start = nor->state.job_address;
    uint8_t bytes[NOR_PAGE];
    bool warned = false;
    memory_read(nor->memory, start, bytes, sizeof bytes);
    for (uint32_t i = 0; i < NOR_PAGE; i++) {
        uint8_t wanted = nor->state.page[i];
        if (!warned && wanted != 0xFF && (bytes[i] & wanted) != wanted) {
            notice_mistake(nor->sim, "program-without-erase", NULL,
                           "Flash address %06Xh holds %02Xh, so %02Xh cannot be programmed there "
                           "without an erase.",
                           start + i, bytes[i], wanted);
            warned = true;
        }
        bytes[i] &= progress > 0xFF ? wanted : wanted | (uint8_t)~bits_reached(start + i, progress);
    }
    memory_write(nor->memory, start, bytes, sizeof bytes);
}

static uint32_t erase_size(const Nor *nor, uint8_t opcode)
{
    if (opcode == NOR_CHIP_ERASE)
        return (uint32_t)nor->memory->size;
    return opcode == NOR_BLOCK_ERASE ? NOR_BLOCK : NOR_SECTOR;
}

/* Ends the job with `done` of it, from 0 to 1, carried out. A chip erase goes block by block. */
static void end_job(Nor *nor, double done)
{
    NorState *state = &nor->state;
    if (state->job == NOR_PAGE_PROGRAM) {
        program(nor, (unsigned)(done * 256));
    } else {
        uint32_t size = erase_size(nor, state->job);
        uint32_t unit = MIN(size, NOR_BLOCK);
        uint32_t reached = (uint32_t)(done * size);
        uint32_t whole = reached - reached % unit;
        memory_erase(nor->memory, state->job_address, whole);
        if (reached > whole)
            erase_partly(nor, state->job_address + whole, unit, reached % unit * 256 / unit);
    }
    state->job = 0;
    state->write_enabled = false;
}

static void on_job_time(void *self)
{
    Nor *nor = self;
    bool programs = nor->state.job == NOR_PAGE_PROGRAM;
    bool fails = nor->faults[programs ? PROGRAM_FAILURE : ERASE_FAILURE].active;
    if (fails)
        nor->state.flags |= programs ? NOR_FLAG_PROGRAM_FAILED : NOR_FLAG_ERASE_FAILED;
    end_job(nor, fails ? 0.5 : 1);
}

static void on_power(void *self)
{
    Nor *nor = self;
    NorState *state = &nor->state;
    if (wire_high(nor->target.target.power))
        return;
    if (timer_running(&nor->timer) && nor->sim->now > state->job_start)
        end_job(nor, (double)(nor->sim->now - state->job_start) /
                         (double)(nor->timer.due - state->job_start));
    timer_stop(&nor->timer);
    *state = (NorState){0};
}

static void begin_job(Nor *nor)
{
    NorState *state = &nor->state;
    uint8_t opcode = (uint8_t)nor->command->command.opcode;
    bool programs = opcode == NOR_PAGE_PROGRAM;
    if (programs == (nor->count == nor->command->header))
        return; /* a program needs data, and an erase must end with its address */
    if (!state->write_enabled) {
        notice_mistake(nor->sim, "flash-write-not-enabled", NULL,
                       "The flash ignores an erase or a program unless 06h comes first.");
        return;
    }
    uint32_t size = programs ? NOR_PAGE : erase_size(nor, opcode);
    const Nanos *time = programs             ? &nor->page_time
                        : size == NOR_SECTOR ? &nor->sector_time
                                             : &nor->block_time;
    property_relied_on(nor->sim, time);
    state->job = opcode;
    state->job_address = nor->address & (uint32_t)(nor->memory->size - 1) & ~(size - 1);
    state->job_start = nor->bus->state.clock;
    timer_start(&nor->timer, state->job_start + *time * MAX(size / NOR_BLOCK, 1), 0);
}

static bool is_busy(const Nor *nor)
{
    return timer_running(&nor->timer) || nor->faults[STUCK_BUSY].active;
}

static uint8_t send_memory(Nor *nor, size_t index)
{
    uint32_t address = (uint32_t)((nor->address + index) & (nor->memory->size - 1));
    unsigned byte = memory_byte(nor->memory, address);
    const Fault *stuck = &nor->faults[STUCK_BIT];
    if (stuck->active && stuck->values[FAULT_ADDRESS] == address) {
        unsigned bit = BIT((unsigned)stuck->values[FAULT_BIT]);
        byte = stuck->values[FAULT_LEVEL] != 0 ? byte | bit : byte & ~bit;
    }
    if (nor->faults[READ_ERROR].active) {
        uint64_t chance = scramble(nor->bus->state.transfers << 24 ^ address);
        if (chance / 8 % (uint64_t)nor->faults[READ_ERROR].values[0] == 0)
            byte ^= BIT(chance % 8);
    }
    return (uint8_t)byte;
}

static uint8_t send_status(Nor *nor, size_t index)
{
    (void)index;
    return (uint8_t)((is_busy(nor) ? NOR_STATUS_BUSY : 0) |
                     (nor->state.write_enabled ? NOR_STATUS_WRITE_ENABLED : 0));
}

static uint8_t send_flags(Nor *nor, size_t index)
{
    (void)index;
    return (uint8_t)(nor->state.flags | (is_busy(nor) ? 0 : NOR_FLAG_READY));
}

static uint8_t send_id(Nor *nor, size_t index)
{
    const uint8_t id[] = {(uint8_t)(nor->id >> 8), (uint8_t)nor->id,
                          (uint8_t)__builtin_ctzll(nor->memory->size)};
    property_relied_on(nor->sim, &nor->id);
    return index < sizeof id ? id[index] : 0;
}

static void set_write_enable(Nor *nor)
{
    nor->state.write_enabled = nor->command->command.opcode == NOR_WRITE_ENABLE;
}

static void clear_flags(Nor *nor)
{
    nor->state.flags = 0;
}

/* The address travels high byte first; a named step's payload holds it the other way round. */
/* clang-format off */
#define ADDRESS {"address", 0, 24, HEX(0xFFFFFF), .required = true}
#define USUAL ASSUMED("usual for serial NOR parts")
static const Field address_fields[] = {ADDRESS, {0}};
static const Field program_fields[] = {ADDRESS, {"data", AT(4, 0), 0, BYTES, .required = true}, {0}};
static const Field data_fields[] = {{"data", 0, 0, .type = BYTES}, {0}};
static const Field status_fields[] = {
    {"busy", 0, 1, .type = FLAG}, {"write-enabled", 1, 1, .type = FLAG}, {0}};
static const Field flag_fields[] = {
    {"program-failed", 4, 1, .type = FLAG}, {"erase-failed", 5, 1, .type = FLAG},
    {"ready", 7, 1, .type = FLAG}, {0}};
static const Field id_fields[] = {
    {"maker", 0, 8, .type = HEX(0xFF)}, {"type", 8, 8, .type = HEX(0xFF)},
    {"capacity", 16, 8, .type = HEX(0xFF)}, {0}};

static const NorCommand commands[] = {
    {{"page-program", NOR_PAGE_PROGRAM, false, "Clears bits within one page of 256 bytes",
      program_fields, NULL, USUAL}, 4, .finish = begin_job},
    {{"read-data", NOR_READ, true, "Reads on from an address; a named step reads 16 bytes",
      address_fields, data_fields, USUAL}, 4, 16, .data = send_memory},
    {{"write-disable", NOR_WRITE_DISABLE, false, "Takes back write-enable",
      NULL, NULL, USUAL}, 1, .finish = set_write_enable},
    {{"read-status-register", NOR_READ_STATUS, true, "Says whether the part is busy",
      NULL, status_fields, USUAL}, 1, 1, true, .data = send_status},
    {{"write-enable", NOR_WRITE_ENABLE, false, "Allows one erase or program",
      NULL, NULL, USUAL}, 1, .finish = set_write_enable},
    {{"fast-read", NOR_FAST_READ, true, "Reads on from an address, after one dummy byte",
      address_fields, data_fields, USUAL}, 5, 16, .data = send_memory},
    {{"sector-erase", NOR_SECTOR_ERASE, false, "Erases 4 KiB",
      address_fields, NULL, USUAL}, 4, .finish = begin_job},
    {{"clear-flag-register", NOR_CLEAR_FLAGS, false, "Forgets failed erases and programs",
      NULL, NULL, USUAL}, 1, .finish = clear_flags},
    {{"read-flag-register", NOR_READ_FLAGS, true, "Says whether an erase or a program has failed",
      NULL, flag_fields, USUAL}, 1, 1, true, .data = send_flags},
    {{"read-jedec-id", NOR_READ_ID, true, "Gives the maker, the type and the size as a power of two",
      NULL, id_fields, USUAL}, 1, 3, .data = send_id},
    {{"chip-erase", NOR_CHIP_ERASE, false, "Erases everything, block by block",
      NULL, NULL, USUAL}, 1, .finish = begin_job},
    {{"block-erase", NOR_BLOCK_ERASE, false, "Erases 64 KiB",
      address_fields, NULL, USUAL}, 4, .finish = begin_job},
};
/* clang-format on */

static const NorCommand *find_command(uint8_t opcode)
{
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (commands[i].command.opcode == opcode)
            return &commands[i];
    }
    return NULL;
}

static uint8_t on_select(void *self)
{
    Nor *nor = self;
    nor->command = NULL;
    nor->count = nor->address = 0;
    return NOT_DRIVEN;
}

static void take_opcode(Nor *nor, uint8_t opcode)
{
    const NorCommand *command = find_command(opcode);
    if (!command) {
        notice_assumed(nor->sim, "flash-unknown-command", NULL,
                       "The flash ignores command %02Xh, which some parts have.", opcode);
        return;
    }
    nor->bus->transfer.command = &command->command;
    if (is_busy(nor) && !command->while_busy) {
        notice_mistake(nor->sim, "flash-busy", NULL, "The busy flash ignores %s.",
                       command->command.name);
        return;
    }
    nor->command = command;
    if (opcode == NOR_PAGE_PROGRAM)
        memset(nor->state.page, 0xFF, NOR_PAGE);
}

static uint8_t on_shift(void *self, uint8_t mosi)
{
    Nor *nor = self;
    size_t index = nor->count++;
    if (index == 0)
        take_opcode(nor, mosi);
    const NorCommand *command = nor->command;
    if (!command)
        return NOT_DRIVEN;
    if (index > 0 && index < MIN(command->header, ADDRESS_END))
        nor->address = nor->address << 8 | mosi;
    if (command->data && nor->count >= command->header)
        return command->data(nor, nor->count - command->header);
    if (command->command.opcode == NOR_PAGE_PROGRAM && index >= ADDRESS_END)
        nor->state.page[(nor->address + index - ADDRESS_END) % NOR_PAGE] = mosi;
    return NOT_DRIVEN;
}

static void on_deselect(void *self)
{
    Nor *nor = self;
    if (nor->command && nor->command->finish && nor->count >= nor->command->header)
        nor->command->finish(nor);
}

static void describe(const Transfer *transfer, Text *out)
{
    const NorCommand *row = (const NorCommand *)transfer->command;
    if (!row || transfer->tx_size < row->header)
        return;
    const uint8_t *tx = transfer->tx;
    text_add(out, row->command.name);
    if (row->header >= ADDRESS_END)
        text_printf(out, " address=0x%02X%02X%02X", tx[1], tx[2], tx[3]);
    else
        fields_format(row->command.returns, transfer->rx + 1, transfer->rx_size - 1, out);
}

static CallStatus call_command(void *self, Call *call)
{
    Nor *nor = self;
    const NorCommand *row = (const NorCommand *)call->command;
    uint8_t frame[CALL_BYTES_MAX + 8] = {(uint8_t)row->command.opcode, call->payload[2],
                                         call->payload[1], call->payload[0]};
    size_t data_size = call->payload_size > 3 ? call->payload_size - 3 : 0;
    memcpy(frame + row->header, call->payload + 3, data_size);
    spi_host_transfer(nor->bus, frame, frame, row->header + data_size + row->reply_size, 0, 0);
    call->reply_size = row->reply_size;
    memcpy(call->reply, frame + row->header, call->reply_size);
    return CALL_DONE;
}

static void flip_bit(void *self, Fault *fault)
{
    Nor *nor = self;
    uint64_t address = (uint64_t)fault->values[FAULT_ADDRESS];
    unsigned byte = memory_byte(nor->memory, address) ^ BIT((unsigned)fault->values[FAULT_BIT]);
    memory_write(nor->memory, address, &(uint8_t){(uint8_t)byte}, 1);
}

/* clang-format off */
#define PLACE {"address", "The byte's address", HEX(NOR_SIZE_MAX - 1), 0},                        \
              {"bit", "The bit in it", INTEGER(0, 7), 0}
static const FaultType faults[] = {
    [STUCK_BIT] = {"stuck-bit", "One bit of the flash always reads the same",
        "the CRC of its block, or the read-back after programming",
        "The block fails to verify, however often it is rewritten",
        .parameters = {PLACE, {"level", "What it reads as", LEVEL, 0}}},
    [FLIP_BIT] = {"flip-bit", "Inverts one stored bit of the flash", "the CRC of its block",
        "The block fails to verify until it is rewritten",
        .parameters = {PLACE}, .momentary = true, .changed = flip_bit},
    [READ_ERROR] = {"read-error", "Reads of the flash now and then have a wrong bit",
        "the CRC of what is read", "Blocks fail to verify, though what is stored is right",
        .parameters = {{"one-in", "One byte in this many is hit", INTEGER(1, 1e9), 16}}},
    [ERASE_FAILURE] = {"erase-failure", "Erases stop half way", "the part's flag register",
        "The controller reports that the erase failed"},
    [PROGRAM_FAILURE] = {"program-failure", "Programs stop half way", "the part's flag register",
        "The controller reports that the write failed"},
    [STUCK_BUSY] = {"stuck-busy", "The flash says that it is busy, and does nothing else",
        "the controller's time limit", "Erases and writes fail, and reads give FFh"},
};

/* The longest times stay inside the driver's patience. */
#define TYPICAL .provenance = ASSUMED("typical of serial NOR parts")
static const Property properties[] = {
    {"flash.page_program_time", "The time to program a page of the flash", ROLE_SETTING,
     DURATION(1, MS(50)), SLOT(Nor, page_time), 700e3, TYPICAL},
    {"flash.sector_erase_time", "The time to erase 4 KiB of the flash", ROLE_SETTING,
     DURATION(1, SECONDS(4)), SLOT(Nor, sector_time), 45e6, TYPICAL},
    {"flash.block_erase_time", "The time to erase 64 KiB of the flash", ROLE_SETTING,
     DURATION(1, SECONDS(4)), SLOT(Nor, block_time), 150e6, TYPICAL},
    {"flash.id", "The maker and type bytes of the flash's JEDEC ID", ROLE_SETTING,
     HEX(0xFFFF), SLOT(Nor, id), 0x20BA, TYPICAL},
    {0},
};
/* clang-format on */

static double get_busy(const void *self)
{
    return is_busy(self);
}

Bus *nor_bus_add(Sim *sim, uint32_t hz)
{
    return spi_add(sim, "flash-spi", "From the controller to its flash", hz, true);
}

Memory *nor_new(Sim *sim, Bus *bus, Wire *power, size_t size)
{
    static const StateField fields[] = {STATE(NorState, write_enabled),
                                        STATE(NorState, flags),
                                        STATE(NorState, job),
                                        STATE_INDEX(NorState, job_address, NOR_SIZE_MAX),
                                        STATE(NorState, job_start),
                                        STATE_ARRAY(NorState, page),
                                        {0}};
    Nor *nor = sim_allocate(sim, sizeof *nor);
    nor->sim = sim;
    nor->bus = bus;
    nor->memory = memory_add(sim, "flash", size);
    nor->faults = faults_add(sim, nor, "flash", faults, COUNT_OF(faults));
    nor->target = (SpiTarget){{"flash", nor, power, 133000000, describe},
                              BIT(0) | BIT(3),
                              on_select,
                              on_shift,
                              on_deselect};
    spi_attach(bus, &nor->target);
    wire_listen(power, on_power, nor);
    timer_init(sim, &nor->timer, "flash.job", on_job_time, nor);
    state_add(sim, "flash", &nor->state, sizeof nor->state, fields);
    properties_add(sim, nor, properties);
    property_add(sim, nor,
                 &(Property){"flash.busy", "The flash is erasing or programming", ROLE_STATUS, FLAG,
                             .get = get_busy});
    commands_add(sim, &(CommandSet){"flash", COMMAND_ROWS(commands), .call = call_command,
                                    .self = nor, .companion = true});
    return nor->memory;
}
