#include "sim/script/supply.h"

#include "sim/io/file.h"
#include "sim/io/movie.h"
#include "sim/io/png.h"

#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct Supply {
    Runner *runner;
    char *path;
    VideoFile file;
    List stills;
    size_t next_still;
    int fd; /* of a stream, else -1 */
    MovieReader movie;
    bool broken;
    Error error;
} Supply;

bool video_size_parse(const char *text, uint32_t *width, uint32_t *height, Error *error)
{
    char *end = NULL;
    unsigned long across = strtoul(text, &end, 10);
    end += strspn(end, " ");
    unsigned long down = *end == 'x' || *end == 'X' ? strtoul(end + 1, &end, 10) : 0;
    *width = (uint32_t)across;
    *height = (uint32_t)down;
    return (!*end && across - 1 < PICTURE_SIDE_MAX && down - 1 < PICTURE_SIDE_MAX) ||
           refuse(error, "\"%.80s\" is not a size like 1152x576, with sides up to %d", text,
                  PICTURE_SIDE_MAX);
}

static int natural_order(const void *a, const void *b)
{
    return strverscmp(*(char *const *)a, *(char *const *)b);
}

bool video_files_find(const char *pattern, List *paths, Error *error)
{
    if (access(pattern, F_OK) == 0 || !strpbrk(pattern, "*?[")) {
        list_add(paths, duplicate(pattern, strlen(pattern) + 1));
        return true;
    }
    glob_t found;
    if (glob(pattern, GLOB_NOSORT, NULL, &found) != 0)
        return refuse(error, "no file matches %s", pattern);
    qsort(found.gl_pathv, found.gl_pathc, sizeof *found.gl_pathv, natural_order);
    for (size_t i = 0; i < found.gl_pathc; i++)
        list_add(paths, duplicate(found.gl_pathv[i], strlen(found.gl_pathv[i]) + 1));
    globfree(&found);
    return true;
}

static MovieStatus read_still(Supply *supply, Picture *picture)
{
    if (supply->next_still == supply->stills.count && supply->file.loop && supply->stills.count > 1)
        supply->next_still = 0;
    if (supply->next_still == supply->stills.count)
        return MOVIE_END;
    return png_load(supply->stills.items[supply->next_still++], picture, &supply->error)
               ? MOVIE_FRAME
               : MOVIE_BROKEN;
}

static void rewind_movie(Supply *supply)
{
    text_free(&supply->movie.pending);
    supply->movie = (MovieReader){.width = supply->file.width, .height = supply->file.height};
}

static MovieStatus read_stream(Supply *supply, Picture *picture)
{
    bool blocking = supply->runner->clock.speed == 0;
    MovieStatus status = movie_read(&supply->movie, supply->fd, blocking, picture, &supply->error);
    if (status == MOVIE_END && supply->file.loop && supply->movie.frames > 0 &&
        lseek(supply->fd, 0, SEEK_SET) == 0) {
        rewind_movie(supply);
        status = movie_read(&supply->movie, supply->fd, blocking, picture, &supply->error);
    }
    if (status == MOVIE_BROKEN)
        error_locate(&supply->error, supply->path);
    return status;
}

static void refill(void *self)
{
    Supply *supply = self;
    Feed *feed = supply->runner->sim->video;
    Picture picture = {0};
    MovieStatus status =
        supply->fd < 0 ? read_still(supply, &picture) : read_stream(supply, &picture);
    if (status == MOVIE_FRAME)
        feed_push(feed, &picture);
    else if (status != MOVIE_HUNGRY)
        feed->refill = NULL;
    supply->broken = status == MOVIE_BROKEN;
    picture_free(&picture);
}

bool supply_start(Runner *runner, const VideoFile *file, Error *error)
{
    Feed *feed = runner->sim->video;
    if (!feed)
        return refuse(error, "board %s has no video input", runner->sim->board->name);
    supply_stop(runner);
    feed_flush(feed);
    Supply *supply = runner->supply = allocate(sizeof *supply);
    *supply = (Supply){runner, duplicate(file->path, strlen(file->path) + 1), *file, .fd = -1};
    rewind_movie(supply);
    if (path_has_extension(file->path, ".png")
            ? !video_files_find(file->path, &supply->stills, error)
            : (supply->fd = file_open(file->path, error)) < 0)
        return false;
    feed->refill = refill;
    feed->supplier = supply;
    refill(supply);
    return supply_check(runner, error);
}

void supply_stop(Runner *runner)
{
    Supply *supply = runner->supply;
    if (!supply)
        return;
    runner->sim->video->refill = NULL;
    runner->supply = NULL;
    for (size_t i = 0; i < supply->stills.count; i++)
        free(supply->stills.items[i]);
    list_free(&supply->stills);
    if (supply->fd >= 0)
        close(supply->fd);
    text_free(&supply->movie.pending);
    free(supply->path);
    free(supply);
}

bool supply_check(const Runner *runner, Error *error)
{
    return !runner->supply || !runner->supply->broken ||
           refuse(error, "%s", runner->supply->error.text);
}

bool supply_is_pipe(const Runner *runner)
{
    const Supply *supply = runner->supply;
    return supply && supply->fd >= 0 &&
           (strcmp(supply->path, "-") == 0 || lseek(supply->fd, 0, SEEK_CUR) < 0);
}
