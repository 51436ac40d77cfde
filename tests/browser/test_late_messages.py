"""The browser and the server each speak of the page as it was a moment ago."""

import psutil
from driving import link, pick, press, scored, until

WITH_MENU = """() => {
  const models = [...Bokeh.documents[0].all_models]
  const menu = models.find(model => model.label == "Likelihood" && "options" in model)
  STEPS
  return menu.value
}"""


def with_menu(page, steps=""):
    return page.evaluate(WITH_MENU.replace("STEPS", steps))


def test_a_late_echo_is_no_choice_even_if_the_page_was_touched_meanwhile(visit):
    page = visit("likelihood=bernoulli")
    steps = """
      for (const value of ["Poisson", "Bernoulli"]) menu.setv({value}, {sync: false})
      document.body.dispatchEvent(new Event("pointerdown", {bubbles: true}))
      menu.setv({value: "Poisson"})
    """
    assert with_menu(page, steps) == "Bernoulli"
    # The echo that never came does not swallow a real choice.
    with_menu(page, 'for (const value of ["Poisson", "Bernoulli"]) menu.setv({value}, {sync: false})')
    page.evaluate("() => new Promise(done => requestIdleCallback(done))")
    pick(page, "Likelihood", "Poisson")
    until(page, lambda: link(page).get("likelihood") == "poisson")


def test_a_choice_that_has_left_the_menu_changes_nothing(visit):
    page = visit("likelihood=bernoulli")
    assert with_menu(page, 'menu.setv({value: "Gone"})') == "Gone"
    until(page, lambda: with_menu(page) == "Bernoulli")
    assert link(page)["likelihood"] == "bernoulli"


def test_what_auto_chose_does_not_rename_the_option(visit):
    page = visit("likelihood=poisson")
    pick(page, "Likelihood", "Auto")
    page.get_by_role("combobox", name="Likelihood").filter(has_text="Auto: Bernoulli").wait_for()
    assert with_menu(page) == "Auto"
    pick(page, "Likelihood", "Poisson")
    page.get_by_role("combobox", name="Likelihood").filter(has_text="Poisson").wait_for()


def test_a_tab_that_closes_with_messages_on_their_way_is_no_error(server, open_page):
    page = scored(open_page(server.url))
    process = psutil.Process(server.process.pid)
    process.suspend()
    try:
        press(page, "Lengthscale", "ArrowLeft", 12)
        page.close()
    finally:
        process.resume()
    scored(open_page(server.url))
    assert "Traceback" not in server.output() and "WARNING" not in server.output()
