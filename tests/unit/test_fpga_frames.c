/* The plane code, the tables in flash, and both paths from flash to pixels. */
#include "models/fpga/compose.h"
#include "tests/unit/rig.h"

#include <string.h>

enum { BASE = 0x1280000, UNITS_MAX = 6688 };

static Memory memory;
static const FlashView flash = {&memory};
static Error error;

static void set_up(void)
{
    memory_init(&memory, "flash", FPGA_FLASH_BYTES);
}

static void tear_down(void)
{
    memory_release(&memory);
}

/* Returns the frame's size. */
static size_t store(Planes *planes, uint32_t address)
{
    Text bytes = {0};
    compose_frame(planes, address, &bytes);
    memory_write(&memory, address, bytes.data, bytes.size);
    size_t size = bytes.size;
    text_free(&bytes);
    planes_free(planes);
    return size;
}

static void poke(uint32_t address, uint32_t word)
{
    uint8_t bytes[4];
    store_le(bytes, 4, word);
    memory_write(&memory, address, bytes, 4);
}

START_TEST(units_code_to_known_bits)
{
    static const struct {
        uint64_t unit;
        const char *code;
    } cases[] = {
        {UINT64_MAX, "F0"},
        {0, "E0"},
        {0xFFF0000000000000, "5F FE 15 00"},
        {0xFFFFFFFF00000000, "B8"},
        {0x5555555555555555, "CA AA AA AA AA AA AA AA A0"},
        {0xFF00FF00FF00FF00, "3B BB 80"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        Text code = {0};
        Text hex = {0};
        plane_encode(&cases[i].unit, 1, &code);
        text_hex(&hex, (uint8_t *)code.data, code.size);
        ck_assert_str_eq(hex.data, cases[i].code);
        text_free(&hex);
        text_free(&code);
    }
}

START_TEST(a_checkerboard_and_a_flat_frame_have_the_published_sizes)
{
    Planes planes = planes_new(dlp3021_grid);
    ck_assert_uint_eq(store(&planes, BASE), 67040);
    planes = planes_new(dlp3021_grid);
    for (uint32_t x = 0; x < 608; x++) {
        for (uint32_t y = x % 2; y < 684; y += 2)
            planes_light(&planes, x, y, 0xFFFFF);
    }
    Text code = {0};
    for (size_t plane = 0; plane < 20; plane++)
        plane_encode(planes.units + plane * 6688, 6688, &code);
    ck_assert_uint_eq(code.size, 1102000);
    text_free(&code);
    planes_free(&planes);
}

/* Blocks of one width, each flat or noisy, with long dark runs between. */
static uint64_t random_unit(uint64_t *seed, uint32_t darkness)
{
    if (random_below(seed, 100) < darkness)
        return UINT64_MAX;
    unsigned width = 8U << random_below(seed, 4);
    uint64_t unit = 0;
    for (unsigned bit = 0, kind = 0; bit < 64; bit += 8) {
        kind = bit % width ? kind : random_below(seed, 3);
        unit = unit << 8 | (kind == 2 ? random_below(seed, 256) : kind * 255);
    }
    return unit;
}

START_TEST(random_planes_survive_the_round_trip)
{
    static uint64_t units[UNITS_MAX];
    static uint64_t back[UNITS_MAX];
    uint64_t seed = 1;
    for (unsigned round = 0; round < 200; round++) {
        size_t count = round % 8 ? 1 + random_below(&seed, 64) : UNITS_MAX;
        uint32_t darkness = random_below(&seed, 101);
        for (size_t i = 0; i < count; i++)
            units[i] = random_unit(&seed, darkness);
        Text code = {0};
        plane_encode(units, count, &code);
        ck_assert(plane_decode((uint8_t *)code.data, code.size, back, count));
        ck_assert(memcmp(units, back, count * sizeof *units) == 0);
        ck_assert(!plane_decode((uint8_t *)code.data, code.size - 1, back, count));
        text_free(&code);
    }
}

static void shade_by_hand(const Planes *planes, const Shading *shading, Picture *picture)
{
    Grid grid = planes->grid;
    picture_resize(picture, grid.columns, grid.rows);
    memset(picture->rgb, 0, picture_bytes(picture));
    const uint64_t *line = planes->units;
    for (unsigned plane = 0; plane < 20; plane++) {
        for (uint32_t x = 0; x < grid.columns; x++, line += line_units(grid)) {
            for (uint32_t y = 0; y < grid.rows; y++) {
                if (!(line[y / 64] >> (63 - y % 64) & 1))
                    picture_at(picture, shading->flip_x ? grid.columns - 1 - x : x,
                               shading->flip_y ? grid.rows - 1 - y
                                               : y)[shading->channel[plane / 8]] +=
                        shading->value[plane];
            }
        }
    }
    for (size_t i = 0; i < picture_bytes(picture); i++)
        picture->rgb[i] = shading->levels[i % 3][picture->rgb[i]];
}

START_TEST(light_is_coded_for_a_monitor)
{
    Planes planes = planes_new((Grid){32, 8});
    planes_light(&planes, 0, 0, 0x28080); /* 16 of 84, twice, and 1 of 21 */
    planes_light(&planes, 1, 0, 0xFFFFF);
    store(&planes, BASE);
    Shading shading = shading_of(usual_weights, (uint8_t[]){0, 1, 2}, (double[]){1, 0.25, 1});
    Picture picture = {0};
    ck_assert(frame_draw(&(Frame){&flash, {32, 8}, BASE}, &shading, PATH_BEST, &picture, &error));
    ck_assert_mem_eq(picture.rgb, ((uint8_t[]){120, 64, 64, 255, 136, 255, 0, 0, 0}), 9);
    picture_free(&picture);
}

START_TEST(both_paths_give_the_pixels_that_the_planes_add_up_to)
{
    static const uint32_t darkness[] = {0, 100, 60, 99, 90, 99};
    unsigned round = (unsigned)_i;
    uint64_t seed = round;
    Grid grid = round % 3 ? dlp2021_grid : dlp3021_grid;
    Planes planes = planes_new(grid);
    for (size_t i = 0; i < 20 * (size_t)plane_units(grid); i++)
        planes.units[i] = random_unit(&seed, darkness[round]);
    uint8_t weights[20];
    for (size_t i = 0; i < 20; i++)
        weights[i] = (uint8_t)random_below(&seed, 256);
    const uint8_t channel[] = {(uint8_t)(round % 3), (uint8_t)((round + 2) % 3),
                               (uint8_t)((round + 1) % 3)};
    Shading shading = shading_of(weights, channel, (double[]){1, 0.7, 1});
    shading.flip_x = round & 1;
    shading.flip_y = round & 2;
    Picture expected = {0};
    Picture drawn = {0};
    shade_by_hand(&planes, &shading, &expected);
    size_t size = store(&planes, BASE + round);
    Frame frame = {&flash, grid, BASE + round};
    uint32_t checked_size;
    ck_assert(frame_check(&frame, &checked_size, &error));
    ck_assert_uint_eq(checked_size, size);
    for (DrawPath path = PATH_BEST; path <= PATH_PORTABLE; path++) {
        ck_assert(frame_draw(&frame, &shading, path, &drawn, &error));
        ck_assert(memcmp(drawn.rgb, expected.rgb, picture_bytes(&drawn)) == 0);
    }
    picture_free(&expected);
    picture_free(&drawn);
}

START_TEST(dither_keeps_the_mean_of_every_level)
{
    Picture picture = {0};
    picture_resize(&picture, 256, 64);
    for (uint32_t y = 0; y < 64; y++) {
        for (uint32_t x = 0; x < 256; x++)
            memset(picture_at(&picture, x, y), (int)(y / 8 * 32 + x / 8), 3);
    }
    Planes planes = planes_of_picture(&picture, true);
    store(&planes, BASE);
    Shading shading = usual_shading();
    ck_assert(frame_draw(&(Frame){&flash, {256, 64}, BASE}, &shading, PATH_BEST, &picture, &error));
    for (uint32_t level = 0; level < 256; level++) {
        for (size_t channel = 0; channel < 3; channel++) {
            unsigned sum = 0;
            for (uint32_t i = 0; i < 64; i++)
                sum +=
                    picture_at(&picture, level % 32 * 8 + i % 8, level / 32 * 8 + i / 8)[channel];
            ck_assert_double_eq_tol(sum / 64.0, level, level % 255 ? 0.5 : 1e-9);
        }
    }
    picture_free(&picture);
}

START_TEST(wild_pointers_and_lengths_are_refused_and_never_followed)
{
    static const uint32_t wild[] = {0,          1,          3,          0x7FFFFFFF, 0xFFFFFFFC,
                                    0xFFFFFFFF, 0x0FFFFFFC, 0x0FFFFFFF, 0x10000000, 30000};
    Planes planes = planes_new(dlp2021_grid);
    uint64_t seed = 7;
    for (size_t i = 0; i < 20 * (size_t)plane_units(dlp2021_grid); i++)
        planes.units[i] = random_unit(&seed, 95);
    uint32_t size = (uint32_t)store(&planes, BASE);
    Shading shading = usual_shading();
    Picture picture = {0};
    Frame frame = {&flash, dlp2021_grid, BASE};
    for (unsigned round = 0; round < 150; round++) {
        uint32_t pointer = BASE + 4 * random_below(&seed, 20);
        bool in_code = round % 3 == 2;
        uint32_t place = in_code     ? BASE + random_below(&seed, size)
                         : round % 3 ? pointer
                                     : view_word(&flash, pointer);
        uint32_t before = view_word(&flash, place);
        poke(place, in_code ? random_below(&seed, UINT32_MAX) : wild[round % COUNT_OF(wild)]);
        uint32_t ignored;
        bool good = frame_check(&frame, &ignored, &error);
        ck_assert(in_code || !good);
        ck_assert(frame_draw(&frame, &shading, PATH_BEST, &picture, &error) == good);
        ck_assert(good || (picture.rgb[0] == 0 &&
                           memcmp(picture.rgb, picture.rgb + 1, picture_bytes(&picture) - 1) == 0));
        poke(place, before);
    }
    for (size_t i = 0; i < COUNT_OF(wild); i++)
        ck_assert(!frame_draw(&(Frame){&flash, dlp3021_grid, wild[i]}, &shading, PATH_BEST,
                              &picture, &error));
    picture_free(&picture);
}

/* Zeros are the longest code there is, so the last plane runs as far past its end as any can. */
START_TEST(a_plane_that_overruns_stays_within_the_buffer)
{
    Planes planes = planes_new(dlp3021_grid);
    store(&planes, BASE);
    uint32_t last = view_word(&flash, BASE + 4 * 19);
    poke(last, 4);
    poke(last + 4, 0);
    uint32_t size;
    ck_assert(!frame_check(&(Frame){&flash, dlp3021_grid, BASE}, &size, &error));
    ck_assert_ptr_nonnull(strstr(error.text, "plane 19"));
}

START_TEST(tables_are_found_wherever_they_lie_and_their_counts_are_bounded)
{
    const ImageTables tables = {(RegisterWrite[]){{0x74, 0x11}},
                                (Sequence[]){{0x180000, {34, 40, 25}, 25}},
                                (Entry[]){{0x1300000, 25, 45}},
                                1,
                                1,
                                1};
    Text bytes = {0};
    image_compose_tables(&tables, &bytes);
    memory_write(&memory, 0x83FFA, bytes.data, bytes.size); /* the first tag straddles two pages */
    text_free(&bytes);
    ImageInfo info;
    ck_assert(image_info(&flash, &info, &error));
    ck_assert_uint_eq(info.address, 0x83FFA);
    ck_assert_uint_eq(image_entry(&flash, &info, 0).frames, 45);
    ck_assert_uint_eq(image_sequence(&flash, &info, 0).duty[1], 40);
    poke(0x83FFA + 0x34, 0x7FFFFFFF);
    ck_assert(!image_info(&flash, &info, &error));
    ck_assert_uint_eq(info.entry_count, 0);
    poke(0x83FFA + 0x1C, 0xFFFFFFFF);
    ck_assert(!image_info(&flash, &info, &error));
    ck_assert_ptr_nonnull(strstr(error.text, "sequences"));
}

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, units_code_to_known_bits);
    tcase_add_test(tests, a_checkerboard_and_a_flat_frame_have_the_published_sizes);
    tcase_add_test(tests, random_planes_survive_the_round_trip);
    tcase_add_loop_test(tests, both_paths_give_the_pixels_that_the_planes_add_up_to, 0, 6);
    tcase_add_test(tests, light_is_coded_for_a_monitor);
    tcase_add_test(tests, dither_keeps_the_mean_of_every_level);
    tcase_add_test(tests, wild_pointers_and_lengths_are_refused_and_never_followed);
    tcase_add_test(tests, a_plane_that_overruns_stays_within_the_buffer);
    tcase_add_test(tests, tables_are_found_wherever_they_lie_and_their_counts_are_bounded);
}
