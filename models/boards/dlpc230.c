/* The two DLPC230-Q1 boards, which differ only in their firmware. */
#include "models/boards/boards.h"
#include "models/dlpc230/layout.h"
#include "models/flash/nor.h"
#include "models/tmp411/tmp411.h"

static void build(Sim *sim, Dlpc230Product product)
{
    static const DmdGeometry geometry = {1152, 1152, true,
                                         ASSUMED("the DLP5531-Q1's geometry table was not found")};
    /* TI's example timing (DLPS201D table 6-1). */
    static const VideoTiming video = {.present = true,
                                      .port = VIDEO_PARALLEL,
                                      .rate = 60,
                                      .width = 1152,
                                      .height = 576,
                                      .total_width = 1232,
                                      .total_height = 601,
                                      .vsync_high = true,
                                      .hsync_high = true,
                                      .data_enable_high = true,
                                      .clock_rising = true};

    Surroundings around = surroundings_add(sim);
    Dlpc230Wiring wiring = {.power = around.power, .ready = around.ready};
    wiring.spi =
        spi_add(sim, "spi", "The host port, unless strap.host_if_sel is 1", 10000000, false);
    wiring.i2c =
        i2c_add(sim, "i2c", "The diagnostic port, unless strap.host_if_sel is 1", 400000, false);
    wiring.pmic_spi =
        spi_add(sim, "pmic-spi", "From the controller to the TPS99000-Q1", 30000000, true);
    Bus *pmic_spi2 = spi_add(sim, "pmic-spi2", "The TPS99000-Q1's read-only port", 10000000, false);
    wiring.sensor_i2c =
        i2c_add(sim, "sensor-i2c", "From the controller to the TMP411", 400000, true);
    wiring.flash_spi = nor_bus_add(sim, 50000000);
    wiring.dmd = dmd_new(sim, &geometry);
    wiring.video = video_new(sim, &video);
    wiring.pmic = tps99000_new(sim, &(Tps99000Wiring){wiring.pmic_spi, pmic_spi2, around.power,
                                                      around.ambient, wiring.dmd->light});
    dlpc230_new(sim, product, &wiring);

    Wire *supply = wiring.pmic->rails[TPS_3V3];
    tmp411_new(sim, &(Tmp411Wiring){wiring.sensor_i2c, supply, around.ambient,
                                    wiring.dmd->temperature, .supply = supply});
    nor_new(sim, wiring.flash_spi, supply, LAYOUT_FLASH_BYTES);
}

static void build_headlight(Sim *sim)
{
    build(sim, DLPC230_HEADLIGHT);
}

static void build_hud(Sim *sim)
{
    build(sim, DLPC230_HUD);
}

static void write_headlight(Memory *flash)
{
    dlpc230_write_built_in(DLPC230_HEADLIGHT, flash);
}

static void write_hud(Memory *flash)
{
    dlpc230_write_built_in(DLPC230_HUD, flash);
}

const Board dlpc230_board = {"dlpc230",
                             "DLPC230-Q1 with headlight firmware, TPS99000-Q1, TMP411, DLP5531-Q1",
                             build_headlight, write_headlight};

const Board dlpc230_hud_board = {
    "dlpc230-hud", "The same with display firmware: Calibration mode, dimming, bezel, RGB",
    build_hud, write_hud};
