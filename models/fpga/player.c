/*
 * Video control (DLPU100A 4.1). The pointer and the toggle bit count as they were written with the
 * play bit. The loop and auto-stop bits are the end action, and count as they stand when a
 * configuration completes.
 */
#include "models/fpga/fpga_private.h"

#include <string.h>

enum { COUNT_NS = 1000000000 / FPGA_CLOCK_HZ, CHECKED_PROBES = 32 };

static void set_player(Fpga *fpga, uint8_t player)
{
    fpga->state.player = player;
    REGISTER(fpga, VCM_STATUS) &= ~(uint32_t)VCM_VID_IN_PROGRESS;
    REGISTER(fpga, VCM_STATUS) |= player == PLAYER_PLAYING ? VCM_VID_IN_PROGRESS : 0;
}

void fpga_stop(Fpga *fpga)
{
    fpga->state.play_due = false;
    set_player(fpga, PLAYER_STOPPED);
    timer_stop(&fpga->next_frame);
    timer_stop(&fpga->next_color);
    fpga_update_light(fpga);
    if (!wire_high(fpga->board.dmd->parked) && !timer_running(&fpga->park))
        timer_after(&fpga->park, fpga->settings.park_time);
}

static void set_abort(Fpga *fpga, uint8_t cause)
{
    fpga->state.abort = cause;
    REGISTER(fpga, VCM_STATUS) &= ~(uint32_t)VCM_SEQABORT_ERR;
    REGISTER(fpga, VCM_STATUS) |= cause != ABORT_NONE ? VCM_SEQABORT_ERR : 0;
}

/* What the flash's own defaults or a fault bring about is no mistake of the host's. */
static void report(Fpga *fpga, const char *name, bool by_fault, const Error *what)
{
    if (by_fault || fpga->state.by_default)
        notice_assumed(fpga->sim, name, by_fault ? "fault" : "default", "%s", what->text);
    else
        notice_mistake(fpga->sim, name, NULL, "%s", what->text);
}

static void latch(Fpga *fpga, bool second)
{
    FpgaState *state = &fpga->state;
    uint32_t config = REGISTER(fpga, second ? VCM_CONFIG2 : VCM_CONFIG1);
    uint16_t frames = config & COUNT_MASK;
    uint16_t loops = config >> LOOP_COUNT_SHIFT & COUNT_MASK;
    if (frames == 0) {
        Error what;
        error_set(&what, "Video %d has a frame count of 0, which is invalid. One frame is played.",
                  second + 1);
        report(fpga, "frame-count-zero", false, &what);
    }
    if (loops == 0)
        notice_assumed(fpga->sim, "loop-count-zero", NULL,
                       "Video %d has a loop count of 0. DLPU100A calls that invalid, but real "
                       "hosts write it, so it is assumed to act as 1.",
                       second + 1);
    state->clip = REGISTER(fpga, second ? VCM_START_ADDR2 : VCM_START_ADDR1);
    state->frames = MAX(frames, 1);
    state->loops = MAX(loops, 1);
    state->frame = state->loop = 0;
    REGISTER(fpga, VCM_STATUS) &= ~(uint32_t)VCM_CURR_CONFIG_PTR;
    REGISTER(fpga, VCM_STATUS) |= second ? VCM_CURR_CONFIG_PTR : 0;
}

/* Where a frame's address is, or belongs. There is room for both videos at their longest. */
static uint32_t *checked_place(Fpga *fpga, uint32_t address)
{
    uint32_t *place = NULL;
    for (uint32_t probe = 0; probe < CHECKED_PROBES; probe++) {
        place = &fpga->checked[((address * 2654435761U >> 16) + probe) % CHECKED_MAX];
        if (*place == address || *place == 0)
            break;
    }
    return place;
}

/* The run must not depend on whether anyone draws the frame, so each is checked as it begins. */
static bool frame_is_good(Fpga *fpga, const Frame *frame, Error *error)
{
    if (fpga->checked_revision != fpga->board.flash->revision) {
        fpga->checked_revision = fpga->board.flash->revision;
        memset(fpga->checked, 0, sizeof fpga->checked);
        display_changed(&fpga->sim->display);
    }
    uint32_t *known = checked_place(fpga, frame->address);
    bool damaged = fpga->faults[FAULT_FLASH_CORRUPT].active;
    if (!damaged && frame->address != 0 && *known == frame->address)
        return true;
    uint32_t size;
    bool good = frame_check(frame, &size, error);
    if (good && !damaged)
        *known = frame->address;
    return good;
}

static void abort_on_bad_data(Fpga *fpga, Error *what)
{
    FpgaState *state = &fpga->state;
    Error cause = *what;
    error_set(what,
              "Frame %u of the video at 0x%08X cannot be played: %s. The FPGA is assumed to abort "
              "and park.",
              state->frame, state->clip, cause.text);
    report(fpga, "bad-video-data", fpga->faults[FAULT_FLASH_CORRUPT].active, what);
    set_abort(fpga, ABORT_BAD_DATA);
    fpga_stop(fpga);
}

/* An empty buffer is taken to hold a sequence that fits whatever frame time is set. */
static Nanos sequence_time(const Fpga *fpga, Nanos frame_time)
{
    const Fault *fault = &fpga->faults[FAULT_FRAME_TOO_SHORT];
    uint16_t rate = fpga->settings.sequence_rate;
    if (rate == 0)
        rate = fpga->state.sequence_rates[fpga->state.sequence];
    if (fault->active)
        return frame_time * 100 / (Nanos)fault->values[0];
    return rate ? (Nanos)(FPGA_CLOCK_HZ / rate) * COUNT_NS : frame_time;
}

static void show_frame(Fpga *fpga)
{
    FpgaState *state = &fpga->state;
    Error error;
    FlashView flash = fpga_flash(fpga);
    Frame frame = {&flash, fpga->board.grid, clip_frame(&flash, state->clip, state->frame)};
    if (!frame_is_good(fpga, &frame, &error)) {
        abort_on_bad_data(fpga, &error);
        return;
    }
    Nanos frame_time = (Nanos)REGISTER(fpga, VCM_FRAME_RATE) * COUNT_NS;
    if (frame_time < fpga->settings.frame_time_min) {
        frame_time = fpga->settings.frame_time_min;
        property_relied_on(fpga->sim, &fpga->settings.frame_time_min);
    }
    uint8_t sequence = REGISTER(fpga, RSC_SEQBUF_SELECT) & 1;
    if (frame.address != state->shown || sequence != state->sequence)
        display_changed(&fpga->sim->display);
    state->shown = frame.address;
    state->sequence = sequence;
    state->frames_shown++;
    state->stretched = fpga->faults[FAULT_FRAME_TOO_SHORT].active;
    timer_after(&fpga->next_frame, frame_time);
    timer_stop(&fpga->park);
    wire_drive(fpga->board.dmd->parked, 0);
    fpga_run_sequence(fpga, sequence_time(fpga, frame_time));
}

void fpga_begin_playing(Fpga *fpga)
{
    FpgaState *state = &fpga->state;
    if (!state->play_due)
        return;
    state->play_due = false;
    state->second_due = state->mode & VCM_TOGGLE_CONFIGS && !(state->mode & VCM_LOOP_CONFIGS);
    set_abort(fpga, ABORT_NONE);
    latch(fpga, state->mode & VCM_BUF_PTR);
    set_player(fpga, PLAYER_PLAYING);
    show_frame(fpga);
}

/* Moves on from the frame that has just ended. */
static void advance(Fpga *fpga)
{
    FpgaState *state = &fpga->state;
    if (state->frame + 1 < state->frames) {
        state->frame++;
        return;
    }
    if (state->loop + 1 < state->loops) {
        state->loop++;
        state->frame = 0;
        fpga_interrupt(fpga, VID_LOOP_COMP_IRQ);
        return;
    }
    bool second = REGISTER(fpga, VCM_STATUS) & VCM_CURR_CONFIG_PTR;
    bool goes_on = state->second_due || REGISTER(fpga, VCM_CONTROL) & VCM_LOOP_CONFIGS;
    state->second_due = false;
    if (!goes_on)
        set_player(fpga, PLAYER_FROZEN);
    else if (!state->play_due)
        latch(fpga, state->mode & VCM_TOGGLE_CONFIGS ? !second : second);
    fpga_interrupt(fpga, VID_LOOP_COMP_IRQ | VID_CONFIG_COMP_IRQ);
}

static void abort_sequence(Fpga *fpga)
{
    const FpgaState *state = &fpga->state;
    Error what;
    error_set(&what,
              "A frame took %llu counts of 40 MHz, but sequence %u takes %llu. The sequence is "
              "assumed to abort while the video goes on. For sequences of another rate, set "
              "fpga.sequence_rate.",
              (unsigned long long)((fpga->sim->now - state->sequence_start) / COUNT_NS),
              state->sequence, (unsigned long long)(state->sequence_time / COUNT_NS));
    report(fpga, "frame-too-short", state->stretched, &what);
    set_abort(fpga, ABORT_SHORT_FRAME);
}

static void on_frame_end(void *self)
{
    Fpga *fpga = self;
    FpgaState *state = &fpga->state;
    if (fpga->sim->now - state->sequence_start < state->sequence_time && state->abort == ABORT_NONE)
        abort_sequence(fpga);
    if (state->player == PLAYER_PLAYING)
        advance(fpga);
    if (state->play_due)
        fpga_begin_playing(fpga);
    else if (state->player == PLAYER_FROZEN && REGISTER(fpga, VCM_CONTROL) & VCM_AUTOSTOP)
        fpga_stop(fpga);
    else
        show_frame(fpga);
}

void fpga_control_written(Fpga *fpga)
{
    FpgaState *state = &fpga->state;
    uint32_t control = REGISTER(fpga, VCM_CONTROL);
    bool by_host = state->phase == PHASE_RUNNING;
    REGISTER(fpga, VCM_CONTROL) &= ~(uint32_t)VCM_PLAY;
    if (control & VCM_STOP)
        fpga_stop(fpga);
    if (!(control & VCM_PLAY))
        return;
    if (control & VCM_STOP || state->browned_out) {
        if (by_host && control & VCM_STOP)
            notice_mistake(
                fpga->sim, "play-with-stop", NULL,
                "VCM_CONTROL has both play and stop set. Stop must be 0 for a video to play.");
        else if (by_host)
            notice_mistake(
                fpga->sim, "play-after-brownout", NULL,
                "Nothing plays after a brownout until the board has been fully powered down.");
        return;
    }
    state->mode = (uint8_t)control;
    state->play_due = true;
    state->by_default = !by_host;
    set_abort(fpga, ABORT_NONE);
    if (by_host && state->player == PLAYER_STOPPED)
        fpga_begin_playing(fpga);
}

void fpga_player_init(Fpga *fpga)
{
    static const Property settings[] = {
        {"fpga.frame_time_min", "The shortest frame, whatever VCM_FRAME_RATE holds", ROLE_SETTING,
         DURATION(US(100), MS(400)), SETTING(frame_time_min), 1e6,
         ASSUMED("DLPU100A gives no lower limit")},
        {"fpga.sequence_rate", "The frame rate of both sequences in Hz; 0 takes it from the flash",
         ROLE_SETTING, INTEGER(0, 1000), SETTING(sequence_rate), 0,
         OBSERVED("a real image lists a rate for each sequence")},
        {0},
    };
    timer_init(fpga->sim, &fpga->next_frame, "fpga.frame", on_frame_end, fpga);
    properties_add(fpga->sim, fpga, settings);
}
