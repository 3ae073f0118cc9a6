// The survey: from the summary of a frame's maps to its rays. Each step's header states its rule.
#pragma once
#include "aliases.h"
#include "backdrops.h"
#include "blank_runs.h"
#include "cells.h"
#include "cones.h"
#include "floor_match.h"
#include "ground.h"
#include "left_strip.h"
#include "lines.h"
#include "lower_floor.h"
#include "mats.h"
#include "past_mats.h"
#include "patterns.h"
#include "plain_floor.h"
#include "rails.h"
#include "raised_edges.h"
#include "rays.h"
#include "shades.h"
#include "slats.h"

namespace survey {

// What is kept from frame to frame. It begins as zeros, and onboard/kernels/survey.py has its size.
struct Memory {
  looming::Memory bands, patterns, slats, lines, thicknesses;
  glass::Memory dirt;
  past_mats::Memory floor;
};

}  // namespace survey

// Launched on one thread, it spreads its steps over `threads`. The results do not depend on how many those are.
KERNEL(survey_cells, survey::View* view, const int* summary, const u8* views, const i16* left_centre,
       const looming::Pose* pose, survey::Memory* memory, survey::Cell* cells, float* grey, grid::Ray* rays,
       grid::Column* columns, int trusted_px, int threads) {
  looming::Bands bands;
  host::spread(
      view->rows, threads, [&] { measure_cells(*view, summary, views, grey, cells, trusted_px); },
      [&] { bands = measure_bands(*view, views, *pose, memory->bands); });
  fit_ground(*view, cells);
  mark_backdrops(*view, bands, cells);
  match_floor(*view, views, cells, threads);
  std::vector<repeats::Run> repeating;
  slats::Slats slats;
  ridges::Lines lines;
  const auto read_left_view = [&] {  // None of these needs the cells.
    FOR_EACH_IN(part, 1) {
      if (part == 0) repeating = repeats::runs_of(*view, views);
      if (part == 1) slats = measure_slats(*view, views, *pose, memory->slats);
      if (part == 2) lines = measure_lines(*view, views, bands.blocks, *pose, memory->lines, memory->thicknesses);
    }
  };
  host::spread(3, threads, read_left_view, [&] {
    find_plain_floor(*view, views, cells);
    find_floor_past_mats(*view, views, *pose, memory->floor, cells);
    tell_mats_from_kerbs(*view, bands, cells);
    find_kerbs_by_ends(*view, cells);
    ground_aliases(*view, views, cells);
  });
  place_patterns(*view, views, repeating, *pose, memory->patterns, cells);
  std::vector<survey::Reach> reaches(view->rows * view->columns);
  const std::vector<i16> runs =
      match_runs(*view, views, cells, reaches.data(), threads, [&] { find_drops(*view, views, cells); });
  fill_blanks(*view, views, runs.data(), reaches, cells, threads);
  find_lower_floor(*view, views, cells);
  hang_rails(*view, cells);
  join_plain_floor(*view, cells);
  trim_bulges(*view, views, cells);
  smooth_bulges(*view, cells);
  round_cones(*view, runs.data(), cells);
  hang_raised_edges(*view, bands, memory->bands, cells);
  hang_slats(*view, slats, cells);
  hang_lines(*view, lines, memory->lines, cells);
  std::vector<glass::Pane> panes(view->columns);
  find_glass(*view, views, cells, *pose, memory->dirt, panes.data(), threads);
  cast_rays(*view, cells, panes.data(), rays, columns, threads);
  stop_at_lone_matches(*view, left_centre, cells, rays, columns);
}
