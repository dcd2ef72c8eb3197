"""Running unattended: schedules, the history of jobs, announcements and the site."""
