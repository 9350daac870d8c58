# The demo's flags. Edit this file while `npm start` runs, and reload the page.
features:
  # Two routes share "/". Whoever is logged in gets the new one.
  home-v2: { filter: loggedin, title: New home page, owner: Web team }

  lists: admin

  lending_v2:
    filter: usergroup
    usergroup: beta-users
    title: Online lending
    owner: Circulation

  debug: { filter: queryparam, name: debug, value: true, locked: true }

  # The catalogue's route adds this one for premium members. Set it to `disabled` to kill it.
  premium-column: added

  # Half of all visitors get a suggestion, in one of two wordings. Each keeps their answer.
  suggestion:
    filter: percentage
    percentage: 50
    title: Book suggestions
    owner: Web team
    variants:
      - { name: librarian, weight: 50, value: { heading: The librarian recommends } }
      - { name: popular, weight: 50, value: { heading: Most borrowed this week } }

  design_refresh:
    filter: opt-in
    title: Our new look
    description: Browse the catalogue by its covers.
    owner: Design
    client: true

  # The page /rollouts rolls these two out to simulated visitors.
  quick_search: { filter: disabled, title: Quick search, owner: Web team, permanent: true }
  reservations: { filter: disabled, title: Reservations, owner: Circulation, permanent: true }
