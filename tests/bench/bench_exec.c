/* Hosts under dlpsim exec and with the board linked in. This program is also the host in C. */
#include "tests/bench/peer.h"

#include <dlpsim.h>
#include <fcntl.h>
#include <linux/spi/spidev.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { ROUNDS = 5 };
#define ROUND_S "0.5"

static double per_second(bool (*operation)(void *subject, int serial), void *subject)
{
    enum { BATCH = 200 };
    double begun = bench_seconds();
    double count = 0;
    do {
        for (int i = 0; i < BATCH; i++) {
            if (!operation(subject, i))
                bench_fail("the board gave a wrong answer");
        }
        count += BATCH;
    } while (bench_seconds() - begun < strtod(ROUND_S, NULL));
    return count / (bench_seconds() - begun);
}

static bool read_short_status(void *fd, int serial)
{
    (void)serial;
    uint8_t bytes[9] = {0xC0, 0x01, 0x00, 0xB3};
    struct spi_ioc_transfer transfer = {(uintptr_t)bytes, (uintptr_t)bytes, sizeof bytes};
    return ioctl(*(int *)fd, SPI_IOC_MESSAGE(1), &transfer) == sizeof bytes &&
           memcmp(bytes, "\xFF\xC0\x01\x04\x41\x00\x00\x00\xA0", sizeof bytes) == 0;
}

static bool read_sensor_id(void *board, int serial)
{
    uint8_t id = 0;
    return dlpsim_i2c_write_read(board, 0x4C, serial % 2 ? "\xFF" : "\xFE", 1, &id, 1) ==
               DLPSIM_OK &&
           id == (serial % 2 ? 0x12 : 0x55);
}

/* The board is in virtual time, so that the bus's own speed is no limit, and the stopwatch real. */
static void compare_preload(const char *what, const char *self, bool pinned)
{
    double ours[ROUNDS];
    double theirs[ROUNDS];
    peer_pin(pinned);
    for (size_t i = 0; i < ROUNDS; i++) {
        ours[i] = peer_measure((const char *[]){"dlpsim", "exec", "--clock", "virtual", "--", "env",
                                                "DLPSIM_CLOCK=realtime", self, "host", NULL});
        theirs[i] = peer_measure(
            (const char *[]){"pingpong", "unix", pinned ? "pinned" : "unpinned", ROUND_S, NULL});
        if (ours[i] == 0)
            bench_fail("the host failed; run this through tools/bench");
    }
    peer_pin(false);
    peer_report(what, ours, theirs, ROUNDS, AT_LEAST, 0.8, "a second");
}

static void compare_linked_in(void)
{
    double ours[ROUNDS];
    double theirs[ROUNDS];
    dlpsim *board = dlpsim_create(NULL);
    if (!board || dlpsim_i2c_configure(board, "sensor-i2c", 0) != DLPSIM_OK)
        bench_fail(dlpsim_error(board));
    for (size_t i = 0; i < ROUNDS; i++) {
        ours[i] = per_second(read_sensor_id, board);
        theirs[i] = peer_measure((const char *[]){"qemu_i2c", "i2c", ROUND_S, NULL});
    }
    dlpsim_close(board);
    peer_report("Sensor reads with the board linked in, to QEMU's", ours, theirs, ROUNDS, AT_LEAST,
                500, "a second");
}

static void measure_hour(void)
{
    static const char host[] =
        "import spidev, time\n"
        "spi, end, polls = spidev.SpiDev(0, 0), time.time() + 3600, 0\n"
        "spi.xfer2([0x03, 0x02, 0x01, 0x01, 0x2F])\n"
        "while time.time() < end:\n"
        "    time.sleep(0.01)\n"
        "    assert spi.xfer2([0xC0, 1, 0, 0xB3, 0, 0, 0, 0, 0])[4] == 0x81\n"
        "    polls += 1\n"
        "print(polls)\n";
    double begun = bench_seconds();
    double polls = peer_measure((const char *[]){"dlpsim", "exec", "--clock", "virtual", "--",
                                                 "/usr/bin/python3", "-c", host, NULL});
    double seconds = bench_seconds() - begun;
    if (polls == 0)
        bench_fail("the Python host failed");
    bench_report("A Python host's hour in Display, to real time", 3600 / seconds, AT_LEAST, 100,
                 "%.0f polls, 10 ms apart, in %.1f s", polls, seconds);
}

int main(int argc, char **argv)
{
    if (argc > 1) {
        int fd = open("/dev/spidev0.0", O_RDWR);
        printf("%.0f\n", per_second(read_short_status, &fd));
        return 0;
    }
    compare_preload("Transfers through the preload library, to the round-trip floor", argv[0],
                    false);
    compare_preload("The same, with both sides on one core", argv[0], true);
    compare_linked_in();
    measure_hour();
    return 0;
}
