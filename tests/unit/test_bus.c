/* The buses' timing, framing and faults, against a chip that echoes and takes notes. */
#include "tests/unit/rig.h"

static Text seen;
static uint8_t last;

static uint8_t on_select(void *self)
{
    (void)self;
    text_add(&seen, "[");
    return 0xA5;
}

static uint8_t on_shift(void *self, uint8_t mosi)
{
    (void)self;
    text_hex(&seen, &mosi, 1);
    return last = mosi;
}

static void on_deselect(void *self)
{
    (void)self;
    text_add(&seen, "]");
}

static bool on_start(void *self, uint8_t address, bool read)
{
    (void)read;
    return address == 0x1B && on_select(self);
}

static bool on_write(void *self, uint8_t byte)
{
    return on_shift(self, byte) != 0xEE;
}

static uint8_t on_read(void *self)
{
    (void)self;
    return last++;
}

static void on_stop(void *self, bool repeated_start)
{
    (void)self;
    text_add(&seen, repeated_start ? "|" : "]");
}

static void build(Sim *board)
{
    static SpiTarget spi_chip = {
        {"echo", .max_hz = 1000000}, BIT(0), on_select, on_shift, on_deselect};
    static I2cTarget i2c_chip = {{"echo", .max_hz = 400000}, on_start, on_write, on_read, on_stop};
    spi_chip.target.power = i2c_chip.target.power =
        wire_add(board, &(Property){"power", "", ROLE_INPUT, FLAG, .initial = 1});
    spi_attach(spi_add(board, "spi", "", 1000000, false), &spi_chip);
    spi_attach(spi_add(board, "inner", "", 1000000, true), &spi_chip);
    i2c_attach(i2c_add(board, "i2c", "", 100000, false), &i2c_chip);
    text_truncate(&seen, 0);
}

static const Board bench = {"bench", "", build, NULL};

START_TEST(transfers_cost_their_bit_times)
{
    rig_start(&bench);
    ck_assert_str_eq(spi("spi", "01 02 03"), "A5 01 02");
    ck_assert_uint_eq(sim->now, US(3 * 8 + 1));
    ck_assert_str_eq(i2c("i2c", 0x1B, "10", 2), "10 11");
    ck_assert_uint_eq(sim->now, US(25) + US(10) * (10 + 9 + 10 + 2 * 9 + 1));
    ck_assert_str_eq(seen.data, "[010203][10|[]");
}
END_TEST

START_TEST(a_nack_ends_the_transfer)
{
    rig_start(&bench);
    ck_assert_str_eq(i2c("i2c", 0x1C, "10 11", 2), "address-nack");
    ck_assert_uint_eq(sim->now, US(110));
    ck_assert_str_eq(i2c("i2c", 0x1B, "EE 11", 2), "data-nack");
    ck_assert_str_eq(seen.data, "[EE]");
}
END_TEST

START_TEST(an_unpowered_chip_nacks_or_floats)
{
    rig_start(&bench);
    set("power", 0);
    ck_assert_str_eq(spi("spi", "01 02"), "FF FF");
    ck_assert_str_eq(i2c("i2c", 0x1B, "", 0), "address-nack");
    ck_assert_str_eq(text_string(&seen), "");
}
END_TEST

static void cut_power(void *self)
{
    (void)self;
    set("power", 0);
}

START_TEST(the_board_lives_on_during_a_transfer)
{
    Timer timer;
    rig_start(&bench);
    timer_init(sim, &timer, "cut", cut_power, NULL);
    timer_after(&timer, US(20));
    ck_assert_str_eq(spi("spi", "01 02 03 04"), "A5 01 FF FF");
    ck_assert_str_eq(seen.data, "[0102");
}
END_TEST

START_TEST(the_host_queues_behind_a_chip_on_an_inner_bus)
{
    Error error;
    rig_start(&bench);
    spi_chip_transfer(bus_find(sim, "inner", &error), (const uint8_t *)"ab", NULL, 2);
    ck_assert_uint_eq(sim->now, 0);
    spi("inner", "01");
    ck_assert_uint_eq(sim->now, US(17 + 9));
}
END_TEST

static const struct {
    const char *fault, *parameters, *master_sees, *chip_sees;
} spi_faults[] =
    {
        {"spi-flip-bit", "byte=1 bit=7", "A5 01 82", "[018203]"},
        {"spi-flip-bit", "direction=from-chip", "A4 01 02", "[010203]"},
        {"spi-drop", "", "FF FF FF", ""},
        {"spi-cut-short", "bytes=2", "A5 01 FF", "[0102]"},
        {"spi-stuck", "line=miso level=0", "00 00 00", "[010203]"},
        {"spi-stuck", "line=mosi level=1", "A5 FF FF", "[FFFFFF]"},
        {"spi-stuck", "line=sclk", "FF FF FF", "[]"},
},
  i2c_faults[] = {
      {"i2c-flip-bit", "byte=1 bit=1", "00 01", "[0100|[]"},
      {"i2c-flip-bit", "direction=from-chip byte=1 bit=4", "02 13", "[0102|[]"},
      {"i2c-drop", "", "FF FF", ""},
      {"i2c-cut-short", "bytes=1", "data-nack", "[01]"},
      {"i2c-cut-short", "bytes=3", "02 FF", "[0102|[]"},
      {"i2c-stuck", "", "stuck", ""},
      {"i2c-nack", "", "address-nack", ""},
      {"i2c-nack", "byte=2", "data-nack", "[01]"},
      {"i2c-stretch", "time=1ms", "02 03", "[0102|[]"},
      {"i2c-stretch", "time=1s", "timeout", "[]"},
};

START_TEST(spi_fault)
{
    rig_start(&bench);
    inject(spi_faults[_i].fault, spi_faults[_i].parameters);
    ck_assert_str_eq(spi("spi", "01 02 03"), spi_faults[_i].master_sees);
    ck_assert_str_eq(text_string(&seen), spi_faults[_i].chip_sees);
    clear(spi_faults[_i].fault);
    ck_assert_str_eq(spi("spi", "01 02 03"), "A5 01 02");
}
END_TEST

START_TEST(i2c_fault)
{
    rig_start(&bench);
    inject(i2c_faults[_i].fault, i2c_faults[_i].parameters);
    ck_assert_str_eq(i2c("i2c", 0x1B, "01 02", 2), i2c_faults[_i].master_sees);
    ck_assert_str_eq(text_string(&seen), i2c_faults[_i].chip_sees);
    clear(i2c_faults[_i].fault);
    ck_assert_str_eq(i2c("i2c", 0x1B, "01 02", 2), "02 03");
}
END_TEST

START_TEST(stretching_takes_time)
{
    rig_start(&bench);
    inject("i2c-stretch", "time=3ms");
    i2c("i2c", 0x1B, "01", 0);
    ck_assert_uint_eq(sim->now, MS(3) + US(200));
}
END_TEST

START_TEST(a_fault_can_pick_its_transfers)
{
    rig_start(&bench);
    inject("spi-drop", "skip=1 transfers=2");
    ck_assert_str_eq(spi("spi", "01"), "A5");
    ck_assert_str_eq(spi("spi", "01"), "FF");
    ck_assert_str_eq(spi("spi", "01"), "FF");
    ck_assert_str_eq(get_text("board.faults"), "");
    ck_assert_str_eq(spi("spi", "01"), "A5");
}
END_TEST

START_TEST(a_wrong_clock_or_mode_is_the_hosts_mistake)
{
    Error error;
    uint8_t bytes[] = {0x81, 0x00};
    rig_start(&bench);
    Bus *bus = bus_find(sim, "spi", &error);
    spi_host_transfer(bus, bytes, NULL, 2, 1000001, 0);
    spi_host_transfer(bus, bytes, NULL, 2, 1000001, 0);
    ck_assert_uint_eq(notice_count("clock-too-fast.spi"), 2);
    spi_host_transfer(bus, bytes, NULL, 2, 0, 1);
    ck_assert_uint_eq(notice_count("wrong-spi-mode.spi"), 1);
    ck_assert_str_eq(seen.data, "[8100][8100][4080]");
    ck_assert_double_eq(get("board.mistakes"), 3);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, transfers_cost_their_bit_times);
    tcase_add_test(tests, a_nack_ends_the_transfer);
    tcase_add_test(tests, an_unpowered_chip_nacks_or_floats);
    tcase_add_test(tests, the_board_lives_on_during_a_transfer);
    tcase_add_test(tests, the_host_queues_behind_a_chip_on_an_inner_bus);
    tcase_add_loop_test(tests, spi_fault, 0, COUNT_OF(spi_faults));
    tcase_add_loop_test(tests, i2c_fault, 0, COUNT_OF(i2c_faults));
    tcase_add_test(tests, stretching_takes_time);
    tcase_add_test(tests, a_fault_can_pick_its_transfers);
    tcase_add_test(tests, a_wrong_clock_or_mode_is_the_hosts_mistake);
}
