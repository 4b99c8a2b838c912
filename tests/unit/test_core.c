/* The scheduler, wires, faults, memories, fields and the parsers. */
#include "tests/unit/rig.h"

#include "sim/core/parse.h"

#include <stdlib.h>
#include <string.h>

static Text seen;

static void note(void *name)
{
    text_printf(&seen, "%s@%llu ", (const char *)name, (unsigned long long)sim->now);
}

static void note_fault(void *self, Fault *fault)
{
    (void)self;
    note(fault->active ? (char[]){"on"} : (char[]){"off"});
}

static const FaultType fault_types[] = {{"lasting", .changed = note_fault},
                                        {"event", .momentary = true, .changed = note_fault}};
static Fault *faults;
static Wire *pin;

static void build(Sim *board)
{
    static char first[] = "first";
    static char second[] = "second";
    faults = faults_add(board, NULL, NULL, fault_types, COUNT_OF(fault_types));
    pin = wire_add(board, &(Property){"pin.x", "", ROLE_INPUT, LEVEL, .initial = 0});
    wire_listen(pin, note, first);
    wire_listen(pin, note, second);
}

static void start(void)
{
    static const Board bench = {"bench", "", build, NULL};
    rig_start(&bench);
    ck_assert_str_eq(seen.data, "first@0 second@0 ");
    text_truncate(&seen, 0);
}

START_TEST(timers_due_together_fire_in_the_order_of_their_creation)
{
    Timer timers[3];
    char names[][2] = {"a", "b", "c"};
    start();
    for (size_t i = 0; i < 3; i++)
        timer_init(sim, &timers[i], names[i], note, names[i]);
    timer_after(&timers[2], 10);
    timer_after(&timers[1], 3);
    timer_every(&timers[0], 5);
    timer_after(&timers[1], 10);
    run_for(14);
    timer_stop(&timers[0]);
    run_for(100);
    ck_assert_str_eq(seen.data, "a@5 a@10 b@10 c@10 ");
    ck_assert_uint_eq(sim_next_event(sim), NEVER);
}
END_TEST

START_TEST(listeners_hear_only_changes)
{
    start();
    wire_drive(pin, 0);
    run_for(7);
    set("PIN.X", 1);
    set("pin.x", 1);
    ck_assert_str_eq(seen.data, "first@7 second@7 ");
}
END_TEST

START_TEST(faults_keep_their_schedule)
{
    start();
    fault_inject(&faults[0], &(FaultPlan){.delay = 5, .duration = 2, .period = 10, .times = 2});
    fault_inject(&faults[1], &(FaultPlan){.period = 40});
    run_for(50);
    fault_clear(&faults[1]);
    run_for(100);
    ck_assert_str_eq(seen.data, "on@0 on@5 off@7 on@15 off@17 on@40 ");
    ck_assert_uint_eq(faults[0].fired, 2);
    ck_assert(!faults[1].active);
}
END_TEST

START_TEST(a_memory_behaves_as_an_array_and_never_changes_what_it_borrowed)
{
    enum { SIZE = 5 * MEMORY_PAGE, BEYOND = 3 * MEMORY_PAGE };
    static uint8_t plain[SIZE + 2 * BEYOND];
    static uint8_t lent[BEYOND];
    static uint8_t read[SIZE + BEYOND];
    uint64_t seed = (uint64_t)_i;
    Memory memory;
    memory_init(&memory, "m", SIZE);
    memset(plain, 0xFF, sizeof plain);
    for (size_t i = 0; i < BEYOND; i++)
        lent[i] = (uint8_t)(i % 251);
    for (int i = 0; i < 200; i++) {
        size_t address = random_below(&seed, SIZE + BEYOND);
        size_t size = random_below(&seed, BEYOND);
        uint32_t action = random_below(&seed, 3);
        if (action == 0) {
            memory_erase(&memory, address, size);
            memset(plain + address, 0xFF, size);
        } else {
            (action == 1 ? memory_write(&memory, address, lent, size)
                         : memory_borrow(&memory, address, lent, size));
            memcpy(plain + address, lent, size);
        }
        memset(plain + SIZE, 0xFF, sizeof plain - SIZE);
        memory_read(&memory, 0, read, sizeof read);
        ck_assert_int_eq(memcmp(read, plain, sizeof read), 0);
    }
    for (size_t i = 0; i < BEYOND; i++)
        ck_assert_uint_eq(lent[i], i % 251);
    memory_release(&memory);
}
END_TEST

START_TEST(fields_are_packed_low_byte_first)
{
    static const Field temperature = {"t", AT(1, 4), 12, REAL(-128, 127.9375, "C"),
                                      .scale = 0.0625};
    uint8_t payload[3] = {0x0F, 0, 0xAA};
    Error error;
    ck_assert(field_put(&temperature, payload, -0.25, &error));
    ck_assert_mem_eq(payload, "\xCF\xFF\xAA", 3);
    ck_assert_double_eq(field_get(&temperature, (const uint8_t *)"\x80\x19", 0), 25.5);
    ck_assert(!field_put(&temperature, payload, 128, &error));
    ck_assert_str_eq(error.text, "128 does not fit the 12 bits of \"t\"");
}
END_TEST

START_TEST(every_spelling_of_bytes_is_read)
{
    static const char *const spellings[] = {"C0 01",   "c001",        "0xC0,0x01",  "0XC0, 0x1",
                                            "C0h 01H", "c0:01",       "\\xC0\\x01", " C0\t01\r\n",
                                            "0xC001",  "C0\302\24001"};
    static const char *const wrong[] = {"C0 1", "C01", "0x", "G0", "C0 01 02"};
    uint8_t bytes[2];
    size_t size = 0;
    Error error;
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        ck_assert_msg(parse_bytes(spellings[i], bytes, 2, &size, &error), "%s", error.text);
        ck_assert_uint_eq(size, 2);
        ck_assert_mem_eq(bytes, "\xC0\x01", 2);
    }
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        ck_assert_msg(!parse_bytes(wrong[i], bytes, 2, &size, &error), "%s", wrong[i]);
}
END_TEST

START_TEST(numbers_are_read_or_refused)
{
    static const char *const spellings[] = {"27",   " +27 ", "27.0",    "2.7e1", "0x1B",
                                            "0X1b", "1Bh",   "0b11011", "027"};
    static const char *const wrong[] = {"",   "-",   "nan",   "inf", "1e999", "27,5",
                                        "0x", "--1", "0x1p3", "1 2", "1B"};
    double value = 0;
    Error error;
    for (size_t i = 0; i < COUNT_OF(spellings); i++)
        ck_assert_msg(parse_number(spellings[i], &value, &error) && value == 27, "%s",
                      spellings[i]);
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        ck_assert_msg(!parse_number(wrong[i], &value, &error), "%s", wrong[i]);
    ck_assert(parse_number("-0x10", &value, &error) && value == -16);
}
END_TEST

START_TEST(durations_need_a_unit_and_print_exactly)
{
    Nanos span = 0;
    Error error;
    uint64_t seed = 1;
    ck_assert(parse_duration("1.5 MS", &span, &error) && span == 1500000);
    ck_assert(parse_duration("2min", &span, &error) && span == SECONDS(120));
    ck_assert(parse_duration("50µs", &span, &error) && span == 50000);
    ck_assert(!parse_duration("50", &span, &error) && !parse_duration("-1s", &span, &error));
    ck_assert(!parse_duration("1001h", &span, &error) && !parse_duration("1,5s", &span, &error));
    ck_assert(!parse_duration("50 msec", &span, &error));
    ck_assert_str_eq(error.text, "unknown unit \"msec\"; did you mean \"ms\"?");
    for (int i = 0; i < 5000; i++) {
        Nanos time = (Nanos)random_below(&seed, UINT32_MAX) * random_below(&seed, 1U << i % 19);
        text_truncate(&seen, 0);
        text_duration(&seen, time);
        ck_assert(parse_duration(seen.data, &span, &error));
        ck_assert_uint_eq(span, time);
    }
}
END_TEST

static void forget(void)
{
    text_free(&seen);
}

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, NULL, forget);
    tcase_add_test(tests, timers_due_together_fire_in_the_order_of_their_creation);
    tcase_add_test(tests, listeners_hear_only_changes);
    tcase_add_test(tests, faults_keep_their_schedule);
    tcase_add_loop_test(tests, a_memory_behaves_as_an_array_and_never_changes_what_it_borrowed, 0,
                        3);
    tcase_add_test(tests, fields_are_packed_low_byte_first);
    tcase_add_test(tests, every_spelling_of_bytes_is_read);
    tcase_add_test(tests, numbers_are_read_or_refused);
    tcase_add_test(tests, durations_need_a_unit_and_print_exactly);
}
