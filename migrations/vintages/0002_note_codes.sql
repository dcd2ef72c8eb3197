-- Each warning gets a code. Those already stored are known by their wording, which this lists in full.
alter table notes add column code varchar;

update notes set code = case
    when note like 'The % source may lack deaths. Deaths begin on %' then 'deaths_begin_late'
    when note like 'The % source may lack deaths. Deaths stop abruptly %' then 'deaths_stop_early'
    when note like 'No case in the line list counts%' then 'source_unused'
    when note like 'The notifications are not used%' or note like 'The series is not used%' then 'source_unused'
    when note like 'A gamma fits %' then 'poor_delay_fit'
    when note like 'With no recent earlier snapshot %' then 'uncorrected_for_late_reports'
    when note like 'The line list gives no ages%' then 'no_ages'
    when note like 'The line list''s age bands do not fit %' then 'source_age_bands'
    when note like 'One person id %' then 'shared_person_id'
    when note like 'Some deaths have no usable date%' then 'undated_deaths'
    when note like 'No case has the postcode %' then 'no_case_linked'
    when note like 'No case has a known %' then 'empty_dimension'
    when note like 'Notifications begin on %' then 'notifications_begin_late'
    when note like 'Notified deaths are linked %' then 'notifications_unlinked'
    when note like 'The series seems to open in mid-epidemic%' then 'opens_mid_epidemic'
    when note like 'The series stops on %' then 'series_cut_short'
    when note like 'The series'' cases and deaths do not list %' then 'series_strata_differ'
    when note like 'No delay is given, so the series %' then 'series_uses_fitted_delay'
end;
