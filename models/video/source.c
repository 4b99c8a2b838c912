#include "models/video/source.h"

#include "models/video/pattern.h"

#include <string.h>

enum { SIDE_MAX = 4096, TOTAL_MAX = 65535, COUNTER_MAX = 3 * 255 };
enum { LOST, FROZEN, WRONG_TIMING, CORRUPT };
enum { WRONG_RATE, WRONG_PIXELS, WRONG_LINES };

typedef struct {
    uint64_t frames;
    uint16_t counter;
} VideoState;

/* All that the pixels depend on, but for the counter's. It has no padding, so memcmp compares it.
 */
typedef struct {
    uint64_t taken;
    uint32_t width, height;
    Rect inverted;
    uint64_t counts;
} Recipe;

/* A window's total, less the top left pixel of the frame, which the counter may change. */
typedef struct {
    Rect window;
    uint64_t total;
} Sum;

struct VideoSource {
    VideoState state;
    Wire *present;
    VideoTiming wanted;
    uint16_t counter_max;
    Sim *sim;
    Feed *feed;
    Fault *faults;
    Timer timer;
    void (*vsync)(void *self);
    void (*changed)(void *self);
    void *controller;

    Recipe recipe; /* of the cache below */
    Picture own;   /* unless the feed's picture serves as it is */
    Sum whole, part;
};

static uint32_t shifted(uint32_t size, double by)
{
    return (uint32_t)CLAMP(size + by, 1, SIDE_MAX);
}

VideoTiming video_timing(const VideoSource *video)
{
    VideoTiming timing = video->wanted;
    timing.present = wire_high(video->present);
    if (!timing.present || video->faults[LOST].active)
        return (VideoTiming){0};
    const Fault *wrong = &video->faults[WRONG_TIMING];
    if (wrong->active) {
        timing.rate *= wrong->values[WRONG_RATE];
        timing.pixel_clock *= wrong->values[WRONG_RATE];
        timing.width = shifted(timing.width, wrong->values[WRONG_PIXELS]);
        timing.height = shifted(timing.height, wrong->values[WRONG_LINES]);
    }
    timing.total_width = MAX(timing.total_width, timing.width);
    timing.total_height = MAX(timing.total_height, timing.height);
    if (timing.pixel_clock == 0)
        timing.pixel_clock = timing.rate * timing.total_width * timing.total_height;
    return timing;
}

static void draw_built_in(Picture *picture)
{
    paint_card(picture, "VIDEO", "EXTERNAL SOURCE", 0x30C878);
    uint32_t height = picture->height / 24;
    for (uint32_t bar = 0; bar < COLOR_WHITE; bar++) {
        uint32_t left = picture->width * bar / COLOR_WHITE;
        uint32_t right = picture->width * (bar + 1) / COLOR_WHITE;
        paint_rect(picture, (Rect){left, picture->height - height, right - left, height},
                   color_of(bar + 1));
    }
}

static void cook(VideoSource *video)
{
    const Recipe *recipe = &video->recipe;
    Picture *own = &video->own;
    picture_resize(own, recipe->width, recipe->height);
    if (video->feed->current.rgb)
        picture_place(&video->feed->current, &(Placement){0}, own);
    else
        draw_built_in(own);
    Rect box = recipe->inverted;
    for (uint32_t y = box.y; y < box.y + box.height; y++) {
        uint8_t *row = picture_at(own, box.x, y);
        for (size_t i = 0; i < (size_t)box.width * 3; i++)
            row[i] ^= 0xFF;
    }
}

const Picture *video_picture(VideoSource *video)
{
    static const Picture none;
    VideoTiming timing = video_timing(video);
    if (!timing.present)
        return &none;
    Recipe recipe = {video->feed->taken, timing.width, timing.height,
                     .counts = video->counter_max > 0};
    if (video->faults[CORRUPT].active) {
        const double *box = video->faults[CORRUPT].values;
        recipe.inverted = rect_clip(
            (Rect){(uint32_t)box[0], (uint32_t)box[1], (uint32_t)box[2], (uint32_t)box[3]},
            timing.width, timing.height);
    }
    const Picture *fed = &video->feed->current;
    bool as_fed = fed->width == timing.width && fed->height == timing.height && !recipe.counts &&
                  recipe.inverted.width == 0;
    if (memcmp(&recipe, &video->recipe, sizeof recipe) != 0) {
        video->recipe = recipe;
        video->whole = video->part = (Sum){0};
        if (!as_fed)
            cook(video);
    }
    if (as_fed)
        return fed;
    for (int color = 0; recipe.counts && color < 3; color++)
        video->own.rgb[color] = (uint8_t)CLAMP(video->state.counter - 255 * color, 0, 255);
    return &video->own;
}

static uint64_t total_of(VideoSource *video, const Picture *picture, Rect window)
{
    window = rect_clip(window, picture->width, picture->height);
    if (window.width == 0)
        return 0;
    const uint8_t *first = picture->rgb;
    uint64_t corner = window.x || window.y ? 0 : (uint64_t)first[0] + first[1] + first[2];
    bool whole = window.width == picture->width && window.height == picture->height;
    Sum *sum = whole ? &video->whole : &video->part;
    if (memcmp(&sum->window, &window, sizeof window) != 0)
        *sum = (Sum){window, picture_sum(picture, window) - corner};
    return sum->total + corner;
}

uint32_t video_checksum(VideoSource *video, Rect window)
{
    return (uint32_t)total_of(video, video_picture(video), window);
}

uint8_t video_level(VideoSource *video)
{
    const Picture *picture = video_picture(video);
    uint64_t count = MAX(picture_bytes(picture), 1);
    uint64_t total = total_of(video, picture, (Rect){0, 0, picture->width, picture->height});
    return (uint8_t)((total + count / 2) / count);
}

static void announce_change(VideoSource *video)
{
    const Picture *fed = &video->feed->current;
    const VideoTiming *wanted = &video->wanted;
    if (fed->rgb && (fed->width != wanted->width || fed->height != wanted->height))
        notice_assumed(video->sim, "video-fitted", NULL,
                       "A picture of %u x %u is stretched to the video's active area of %u x %u; "
                       "video.width and video.height set that.",
                       fed->width, fed->height, wanted->width, wanted->height);
    if (video->changed)
        video->changed(video->controller);
}

static void on_vsync(void *self)
{
    VideoSource *video = self;
    VideoState *state = &video->state;
    state->frames++;
    if (!video->faults[FROZEN].active) {
        state->counter = state->counter < video->counter_max ? (uint16_t)(state->counter + 1) : 0;
        if (feed_advance(video->feed) || video->counter_max > 0)
            announce_change(video);
    }
    if (video->vsync)
        video->vsync(video->controller);
}

static void keep_time(VideoSource *video)
{
    VideoTiming timing = video_timing(video);
    Nanos period = timing.present ? (Nanos)(1e9 / timing.rate + 0.5) : 0;
    if (period == 0)
        timer_stop(&video->timer);
    else if (period != video->timer.period)
        timer_every(&video->timer, period);
}

static void on_setting(void *self)
{
    keep_time(self);
    announce_change(self);
}

static void on_fault(void *self, Fault *fault)
{
    (void)fault;
    on_setting(self);
}

/* clang-format off */
static const FaultType faults[] = {
    [LOST] = {"lost", "The video signal stops", "the controller's source checks",
        "What the controller does without a source", .changed = on_fault},
    [FROZEN] = {"frozen", "The video repeats one frame, with good timing",
        "a frame counter test, where the controller has one", "The picture stands still"},
    [WRONG_TIMING] = {"wrong-timing", "The video's rate or size is not the one that was set",
        "the controller's source checks", "What the controller does with an invalid source",
        .changed = on_fault, .parameters = {
            {"rate-factor", "Multiplies the frame rate and the pixel clock", REAL(0.1, 10, ""), 0.5},
            {"pixels", "Added to the active pixels in a line", INTEGER(-SIDE_MAX, SIDE_MAX), 0},
            {"lines", "Added to the active lines in a frame", INTEGER(-SIDE_MAX, SIDE_MAX), 0}}},
    [CORRUPT] = {"corrupt", "A rectangle of the video arrives inverted",
        "a checksum test over that place, where the controller has one", "The picture shows it",
        .changed = on_fault, .parameters = {
            {"x", "Its first pixel", INTEGER(0, SIDE_MAX), 0},
            {"y", "Its first line", INTEGER(0, SIDE_MAX), 0},
            {"width", "Its pixels in a line", INTEGER(1, SIDE_MAX), 64},
            {"height", "Its lines", INTEGER(1, SIDE_MAX), 64}}},
};

static void add_properties(VideoSource *video, const VideoTiming *usual)
{
    static const char *const ports[] = {"parallel", "openldi", "dsi", NULL};
#define TIMING(member, help, ...)                                                                 \
    {"video." #member, help, ROLE_INPUT, __VA_ARGS__, SLOT(VideoSource, wanted.member),           \
     usual->member, .changed = on_setting}
    const Property properties[] = {
        TIMING(port, "The port that the video arrives on", CHOICE(ports)),
        TIMING(rate, "The video's frame rate", FREQUENCY(1, 1000)),
        TIMING(pixel_clock, "The video's pixel clock; 0 follows from the rate and the totals",
               FREQUENCY(0, 1e9)),
        TIMING(width, "Active pixels in a line of the video", INTEGER(1, SIDE_MAX)),
        TIMING(height, "Active lines in a frame of the video", INTEGER(1, SIDE_MAX)),
        TIMING(total_width, "Pixels in a line of the video, with blanking", INTEGER(1, TOTAL_MAX)),
        TIMING(total_height, "Lines in a frame of the video, with blanking", INTEGER(1, TOTAL_MAX)),
        TIMING(vsync_high, "VSYNC is a positive pulse", FLAG),
        TIMING(hsync_high, "HSYNC is a positive pulse", FLAG),
        TIMING(data_enable_high, "DATEN is high during active pixels", FLAG),
        TIMING(clock_rising, "Pixels are sampled on the clock's rising edge", FLAG),
        {"video.frame_counter", "The top left pixel counts frames up to this and wraps; 0 for no counter",
         ROLE_INPUT, INTEGER(0, COUNTER_MAX), SLOT(VideoSource, counter_max), .changed = on_setting},
        {"video.frames", "How many frames the video source has sent", ROLE_STATUS,
         INTEGER(0, 0x1p53), .slot = SLOT(VideoSource, state.frames)},
        {0},
    };
    properties_add(video->sim, video, properties);
}
/* clang-format on */

static void forget_pixels(void *self)
{
    VideoSource *video = self;
    video->recipe = (Recipe){0};
    picture_free(&video->own);
}

VideoSource *video_new(Sim *sim, const VideoTiming *usual)
{
    static const StateField fields[] = {STATE(VideoState, frames), STATE(VideoState, counter), {0}};
    VideoSource *video = sim_allocate(sim, sizeof *video);
    video->sim = sim;
    video->feed = feed_add(sim);
    video->faults = faults_add(sim, video, "video", faults, COUNT_OF(faults));
    video->present =
        wire_add(sim, &(Property){"video.present", "The external video source is sending",
                                  ROLE_INPUT, FLAG, .initial = usual->present});
    wire_listen(video->present, on_setting, video);
    add_properties(video, usual);
    timer_init(sim, &video->timer, "video.vsync", on_vsync, video);
    state_add(sim, "video", &video->state, sizeof video->state, fields);
    sim_on_free(sim, forget_pixels, video);
    sim_on_restore(sim, forget_pixels, video);
    return video;
}

void video_connect(VideoSource *video, void (*vsync)(void *self), void (*changed)(void *self),
                   void *self)
{
    video->vsync = vsync;
    video->changed = changed;
    video->controller = self;
}
